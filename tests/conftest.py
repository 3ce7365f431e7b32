import os
import signal
import sys
from pathlib import Path

import numba
import pytest
from hypothesis import HealthCheck, settings

from meanopt._cli import main
from tests.helpers.command import Ran

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=150,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts with Ctrl-C ignored.


@pytest.fixture(autouse=True)
def settled_numba_config():
    """Numba resets its settings at the first compile after a change of environment, which would undo a test's patch."""
    numba.config.reload_config()


@pytest.fixture(scope="session")
def data():
    folder = Path(os.environ.get("MEANOPT_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not (folder / "best.csv").is_file():
        pytest.skip("the public instances are not here; point MEANOPT_DATA at them")
    return folder


@pytest.fixture
def file(tmp_path):
    def write(content, name="input.txt"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    def command(*args):
        monkeypatch.chdir(tmp_path)
        # After Ctrl-C the command ends its process if any thread lives, such as one that another test has left.
        monkeypatch.setattr("os._exit", sys.exit)
        monkeypatch.setattr(sys, "argv", ["meanopt", *map(str, args)])
        with pytest.raises(SystemExit) as leaving:
            main()
        return Ran(leaving.value.code, *capsys.readouterr())

    return command
