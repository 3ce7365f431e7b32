"""A clock for the tests of the beam that does not depend on the machine."""

import types

import pytest

from meanopt._search.run.clock import Clock


@pytest.fixture
def fake_clock(monkeypatch):
    """Every run's clock reads `fake_clock.seconds`, which moves only when the test moves it."""
    clock = types.SimpleNamespace(seconds=0.0)
    monkeypatch.setattr(Clock, "elapsed", property(lambda _: clock.seconds))
    return clock
