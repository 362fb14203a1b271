import pytest

from lineplan_dsl.search import bound_threads, tiny


@pytest.fixture
def annealing_only(monkeypatch):
    monkeypatch.setattr(tiny, "_MOST_PAIRS", 0)


@pytest.fixture
def no_bound(monkeypatch):
    """With an iteration limit, its rounds would take most of a small run's time."""
    monkeypatch.setattr(bound_threads, "_MOVES_FOR_A_ROUND", 10**9)
