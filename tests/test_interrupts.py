import signal
import time
import weakref
from contextlib import suppress

import pytest

from sweep.interrupts import heed_signals, interruptible, uninterrupted


@pytest.fixture(autouse=True)
def heed_ctrl_c():
    """A suite that a shell started in the background ignores it."""
    former = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, former) is signal.default_int_handler


def in_a_weak_references_callback(number):
    doomed = set()
    watcher = weakref.ref(doomed, lambda _: signal.raise_signal(number))
    del doomed
    assert watcher() is None


def under_a_bare_except(number):
    with suppress(BaseException):
        signal.raise_signal(number)


def as_another_error(number):
    try:
        signal.raise_signal(number)
    except KeyboardInterrupt:
        raise ImportError("initialisation failed") from None


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("swallow", [in_a_weak_references_callback, under_a_bare_except, as_another_error])
def test_a_signal_that_is_swallowed_still_stops_the_work(swallow, number):
    steps = 0
    with pytest.raises(KeyboardInterrupt), interruptible([signal.SIGTERM]):
        swallow(number)
        while steps < 3000:
            steps += 1
            time.sleep(0.01)
    assert steps < 3000


def test_further_signals_do_not_cut_the_cleaning_up_short():
    saved = False
    with pytest.raises(KeyboardInterrupt), interruptible():
        try:
            signal.raise_signal(signal.SIGINT)
        finally:
            signal.raise_signal(signal.SIGINT)
            time.sleep(0.15)
            saved = True
    assert saved
    time.sleep(0.15)  # and none is repeated afterwards


def test_a_held_signal_waits_for_a_safe_place():
    passed = []
    with pytest.raises(KeyboardInterrupt), uninterrupted():
        signal.raise_signal(signal.SIGINT)
        passed.append("the signal")
        heed_signals()
        passed.append("the safe place")
    assert passed == ["the signal"]
