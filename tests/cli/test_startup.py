"""How the command compiles, and what its exit status says when something goes wrong."""

import itertools
import os
import subprocess
import sys
import types

import numba
import numpy as np
import pytest

import meanopt as mo
from meanopt._cli import app, notices, samples
from meanopt._jit.second_process import compiling_elsewhere
from meanopt._search.tour import precompile
from meanopt.problems import TSP, OpenPath


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def status(monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", ["meanopt", *arguments])
    with pytest.raises(SystemExit) as leaving:
        app.main()
    return leaving.value.code


@pytest.mark.parametrize("error", [EOFError, ZeroDivisionError, PermissionError])
def test_an_internal_error_is_not_taken_for_infeasible(error, monkeypatch, capsys):
    def fail(*args, **options):
        raise error

    monkeypatch.setattr(mo, "solve", fail)
    assert status(monkeypatch, "demo") == 70
    said = capsys.readouterr().err
    assert error.__name__ in said
    assert "meanopt itself failed" in said


def test_a_closed_pipe_is_not_taken_for_infeasible():
    reader, writer = os.pipe()
    os.close(reader)
    ended = subprocess.run(
        [sys.executable, "-u", "-m", "meanopt", "kinds"], stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert (ended.returncode, ended.stderr) == (141, b"")


@mo.kernel
def double(x):
    return 2 * x


def compile_double():
    double(1)


def test_another_process_hands_a_kernel_over_and_what_it_lacks_is_compiled_here(empty_cache):
    with compiling_elsewhere(double, compile_double):
        assert (double(4), double(0.25)) == (8, 0.5)
    assert (len(double.stats.cache_hits), len(double.stats.cache_misses)) == (1, 1)


def test_the_kernel_that_is_compiled_ahead_is_the_one_that_tours_use():
    precompile.compile_kernel()
    rng = np.random.default_rng(0)
    for problem in (TSP.from_points(rng.random((800, 2))), OpenPath(rng.integers(1, 99, (40, 40)))):
        mo.solve(problem, iterations=1)
    assert len(precompile.KERNEL.signatures) == 1


def test_compiling_is_announced_and_a_log_shows_its_progress(empty_cache, monkeypatch, capsys):
    ticks = itertools.count(step=notices.PROGRESS_INTERVAL + 1)
    monkeypatch.setattr(notices, "time", types.SimpleNamespace(monotonic=ticks.__next__))
    for expected in (["Compiling the code", "Compiling part 2,"], []):
        with notices.compile_notice():
            mo.kernel(lambda: 1)(), mo.kernel(lambda: 2)()
        assert [" ".join(line.split()[:3]) for line in capsys.readouterr().err.splitlines()] == expected


def test_compile_solves_the_samples_in_other_processes(monkeypatch, capsys):
    monkeypatch.setattr("meanopt._cli.compile.GROUPS", ["tours"])
    assert status(monkeypatch, "compile") == 0
    assert "The code for tours is ready" in capsys.readouterr().err


def test_the_samples_have_every_bundled_problem():
    sampled = {type(problem) for group in samples.GROUPS.values() for problem, _ in group()}
    classes = [value for value in vars(mo.problems).values() if isinstance(value, type)]
    assert {kind for kind in classes if issubclass(kind, mo.Problem | mo.Lanes)} <= sampled


def test_compile_needs_a_folder_that_it_can_write(empty_cache, monkeypatch, capsys):
    empty_cache.touch()
    assert status(monkeypatch, "compile") == 2
    assert "set NUMBA_CACHE_DIR" in capsys.readouterr().err
