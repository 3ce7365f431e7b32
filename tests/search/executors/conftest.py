import tempfile

import pytest

from tests.helpers.executors import HANG_GUARD, local_dask_client


@pytest.fixture(autouse=True)
def no_takeover(monkeypatch):
    """However slow the machine, the solving thread leaves the tasks to workers that are only starting."""
    monkeypatch.setattr("meanopt._search.executors.distribute.TAKEOVER_SECONDS", HANG_GUARD)


@pytest.fixture
def temp_folder(tmp_path, monkeypatch):
    """An empty folder, in which a solve puts the file of its model."""
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path


@pytest.fixture(scope="package")
def dask_executor():
    """Two worker processes. They are slow to start, so the tests share them."""
    with local_dask_client(n_workers=2) as client:
        yield client.get_executor()
