"""Ctrl-C and SIGTERM always stop the work, and never in the middle of a step that must be whole.

Python raises KeyboardInterrupt wherever the main thread happens to be. Inside a weak reference's callback or a
destructor it is then dropped, and inside a callback from HDF5 it can crash the process. So a signal is remembered and
raised again until it has left the work, and it waits while HDF5 is calling back.
"""

import _thread
import signal
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

REPEAT_SECONDS = 0.05  # too short for a person to notice, and long enough to leave any callback


class _Listener:
    """The handler of signals while `interruptible` is in force."""

    def __init__(self) -> None:
        self.received = False
        self.holds = 0
        self.closed = False
        self.closing = _thread.allocate_lock()  # no signal is repeated once `closed` is set

    def __call__(self, number: int, _frame: object) -> None:
        if not self.received:
            self.received = True
            _thread.start_new_thread(self._repeat, (number,))  # threading.Thread takes locks, unsafe in a handler
        if not self.closed and not self.holds:
            self.raise_if_received()

    def raise_if_received(self) -> None:
        if self.received and not _unwinding():  # a second signal must not cut short the saving of results
            raise KeyboardInterrupt

    def _repeat(self, number: int) -> None:
        while True:
            time.sleep(REPEAT_SECONDS)
            with self.closing:
                if self.closed:
                    return
                _thread.interrupt_main(signal.Signals(number))


_listener: _Listener | None = None


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def _unwinding() -> bool:
    """Whether this thread is cleaning up after a KeyboardInterrupt."""
    error = sys.exception()
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None


@contextmanager
def interruptible(also: Sequence[signal.Signals] = ()) -> Iterator[None]:
    """If Ctrl-C or one of the signals `also` comes, the block ends in KeyboardInterrupt, whatever it was doing.

    A Ctrl-C that the program ignores, or handles in its own way, is left to it. This also serves as a decorator.
    """
    global _listener
    if _listener is not None or not _in_main_thread():
        yield
        return
    numbers = list(also)
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        numbers.append(signal.SIGINT)
    listener, report = _Listener(), sys.unraisablehook

    def report_others(dropped: Any) -> None:
        if not (listener.received and isinstance(dropped.exc_value, KeyboardInterrupt)):
            report(dropped)

    former = {number: signal.getsignal(number) for number in numbers}
    try:
        _listener, sys.unraisablehook = listener, report_others
        for number in numbers:
            signal.signal(number, listener)
        yield
    except Exception as error:
        if listener.received:  # some library turned the interrupt into an error of its own
            raise KeyboardInterrupt from error
        raise
    finally:
        listener.closed = True
        with listener.closing:
            _listener, sys.unraisablehook = None, report
        for number, handler in former.items():
            signal.signal(number, handler)
    if listener.received:
        raise KeyboardInterrupt


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Signals wait until the block ends, or calls `heed_signals`."""
    with interruptible():
        listener = _listener
        if listener is None or not _in_main_thread():
            yield
            return
        listener.holds += 1
        try:
            yield
        finally:
            listener.holds -= 1
        if not listener.holds:
            listener.raise_if_received()


def heed_signals() -> None:
    """A safe place to stop, within a long `uninterrupted` block."""
    if _listener is not None and _in_main_thread():
        _listener.raise_if_received()
