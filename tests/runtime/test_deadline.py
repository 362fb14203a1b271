import pytest

from lineplan_dsl.runtime import deadline as module
from lineplan_dsl.runtime.deadline import Deadline, OutOfTime


@pytest.fixture
def wait(monkeypatch):
    class Time:
        now = 100.0

        def monotonic(self):
            return self.now

        def wait(self, seconds):
            self.now += seconds

    monkeypatch.setattr(module, "time", time := Time())
    return time.wait


def test_derived_deadlines_end_no_later(wait):
    deadline = Deadline(10)
    wait(2)
    assert [deadline.share(0.25).remaining, deadline.within(30).remaining] == [2, 8]
    wait(8)
    with pytest.raises(OutOfTime):
        deadline.check()


def test_paused_time_does_not_count(wait):
    deadline = Deadline(10)
    with deadline.paused(), deadline.paused():
        wait(60)
    wait(1)
    assert deadline.remaining == 9


def test_an_interrupt_ends_every_deadline_after_its_grace(wait):
    deadline = Deadline(10)
    part, lenient = deadline.share(0.5), deadline.with_grace(3)
    deadline.interrupt()
    wait(1)
    assert (part.expired, lenient.remaining) == (True, 2)
