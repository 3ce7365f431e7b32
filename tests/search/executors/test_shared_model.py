"""How the model reaches workers in other processes."""

import pytest

import meanopt as mo
from meanopt.problems import TSP
from tests.helpers.executors import PicklingExecutor
from tests.helpers.oracle import random_matrix


@pytest.mark.parametrize("remote", [False, True], ids=["same machine", "another machine"])
def test_a_model_is_pickled_once(remote, temp_folder, monkeypatch):
    """Only tasks for another machine carry the model, and so are larger than its matrix."""
    problem = TSP(random_matrix(200))
    model_type = type(problem._model)
    get_state, pickled = model_type.__getstate__, []

    def counted_get_state(model):
        pickled.append(model)
        return get_state(model)

    monkeypatch.setattr(model_type, "__getstate__", counted_get_state)
    with PicklingExecutor(2, hidden_folder=temp_folder if remote else None) as pool:
        result = mo.solve(problem, method="mean", executor=pool, workers=4)
    assert result.order == mo.solve(problem, method="mean").order
    assert len(pickled) == 1
    assert sum(future.result() is not None for future in pool.futures) == 4
    assert sum(size > 200 * 200 for size in pool.task_sizes) == (4 if remote else 0)
