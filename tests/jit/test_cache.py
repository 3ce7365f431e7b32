"""The compile cache can be empty, cut off, stale, full or read-only, and the answer is still right."""

import os
import subprocess
import sys
import types
from pathlib import Path

import numba
import numpy as np
import pytest

import meanopt as mo
from meanopt._evaluation import program
from meanopt._evaluation.evaluator import Evaluator, total
from meanopt._jit import store
from meanopt._jit.cache import KERNEL_GENERATORS
from meanopt._jit.decorators import subroutine
from tests.helpers.paths import ROOT


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty cache, which will hold nothing but the test's kernels."""
    assert KERNEL_GENERATORS.digest  # The first use of it writes an entry.
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache" / "meanopt"


def scaled(factor):
    """A new kernel each time, as in a new process. Its constant is in a subroutine that it calls."""
    times = subroutine(lambda x: factor * x)
    return mo.kernel(lambda x: times(x) + 1)


def run(kernel):
    """Its answer, and whether it came from the disk."""
    return kernel(10), bool(kernel.stats.cache_hits)


def test_code_is_loaded_until_what_it_was_made_from_changes(folder):
    assert [run(scaled(factor)) for factor in (2, 2, 3, 2)] == [
        (21, False),
        (21, True),
        (31, False),
        (21, True),
    ]
    assert len(list(folder.iterdir())) == 2


def test_a_damaged_entry_is_compiled_again_and_replaced(folder):
    run(scaled(3))
    (other,) = folder.iterdir()
    run(scaled(2))
    (path,) = set(folder.iterdir()) - {other}
    whole = path.read_bytes()
    flipped = whole[:-999] + bytes([whole[-999] ^ 1]) + whole[-998:]
    for damaged in (b"", whole[: len(whole) // 2], flipped, other.read_bytes()):
        path.write_bytes(damaged)
        assert [run(scaled(2)), run(scaled(2))] == [(21, False), (21, True)]


def test_a_full_or_read_only_disk_is_still_read_and_never_gives_old_code(folder, monkeypatch):
    run(scaled(2))

    def fill_up(path, content):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    def refuse(*args):
        raise PermissionError

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    monkeypatch.setattr(os, "utime", refuse)
    assert [run(scaled(factor)) for factor in (3, 3, 2)] == [(31, False), (31, False), (21, True)]
    assert len(list(folder.iterdir())) == 1


def test_a_folder_that_cannot_be_made_gives_way_to_the_next(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setattr(store, "folders", lambda: [tmp_path / "file" / "cache", tmp_path / "spare"])
    store.write("key", b"code")
    assert store.read("key") == b"code"
    monkeypatch.setattr(store, "folders", lambda: [tmp_path / "file" / "cache"])
    assert [run(scaled(2)), run(scaled(2))] == [(21, False), (21, False)]


def test_the_entries_used_longest_ago_make_room(folder, monkeypatch):
    monkeypatch.setattr(store, "MAX_BYTES", 3500)
    for age, key in enumerate("abc"):
        store.write(key, bytes(1000))
        os.utime(folder / f"{key}.nbc", (age, age))
    (folder / "notes.txt").write_bytes(bytes(9000))
    store.read("a")
    store.write("d", bytes(1000))
    assert sorted(path.stem for path in folder.iterdir()) == ["a", "c", "d", "notes"]


def test_a_step_is_kept_but_never_with_a_helper_that_has_gone_stale(tmp_path, monkeypatch):
    helpers = types.ModuleType("helpers")
    helpers.rate = 2.0
    exec("def price(item):\n    return rate * item", vars(helpers))
    helpers.price = numba.njit(helpers.price)
    assert helpers.price(1) == 2

    def compiled_cost():
        program._compile.cache_clear()
        model = mo.Problem(mo.Stepwise(lambda state, prev, item: helpers.price(item), 3))._model
        with monkeypatch.context() as patch:
            patch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
            ((_, moves),) = hooks = model.moves_of(model.parts)
        return Evaluator(hooks, 3, False, bool).call(total, np.arange(3))[0], bool(
            moves.delta.stats.cache_hits
        )

    assert [compiled_cost(), compiled_cost()] == [(6, False), (6, True)]
    helpers.rate = 5.0
    assert compiled_cost() == (15, False)


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, cwd=ROOT)


def test_a_model_that_is_run_again_compiles_nothing_and_loads_little():
    script = """
import sys
from numba.core import event
import meanopt as mo
from tests.helpers.oracle import tardiness_problem
with event.install_recorder("numba:compile") as compiled:
    cost = mo.solve(tardiness_problem(20), iterations=5).cost
print(len(compiled.buffer), "numba.np.linalg" in sys.modules, cost)
"""
    first, second = (python("-c", script).stdout.split() for _ in range(2))
    assert second == ["0", "False", first[2]]


def test_a_missing_part_of_numba_gets_a_plain_message():
    script = """
import sys, numba
del numba.core.compiler.CompileResult._reduce
sys.argv[0] = "meanopt"
import meanopt
"""
    ended = python("-c", script)
    assert ended.returncode == 70
    assert ended.stderr.startswith(f"Error: meanopt cannot work with Numba {numba.__version__}")
