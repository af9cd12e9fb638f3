"""Steering a measurement from another thread, or from a signal handler."""

import ctypes
import signal
import sys
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

ENDING = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
CONSOLE_CLOSED = 2  # Windows' CTRL_CLOSE_EVENT


class Stopped(KeyboardInterrupt):
    """The measurement was stopped on request, and the outputs are off."""


class Control:
    """Each method returns at once. The runner looks at least twice a second, also within a sweep.

    There are no locks here, only single assignments and queues, so a signal handler cannot deadlock on one.
    """

    def __init__(self) -> None:
        self.stopping = False
        self.paused = False
        self.skips: deque[int | None] = deque()
        self.repeats: deque[int | None] = deque()
        self.answers: deque[str] = deque()

    def stop(self) -> None:
        """Ramp down and end with `Stopped`. Finished curves are kept."""
        self.stopping = True

    def pause(self) -> None:
        """Ramp down and wait. The curve under way starts over after `resume`."""
        self.paused = True

    def resume(self) -> None:
        self.paused = False

    def skip(self, number: int | None = None) -> None:
        """Leave out a curve that is not finished; by default the one under way."""
        self.skips.append(number)

    def again(self, number: int | None = None) -> None:
        """Measure a curve next, in place of what it gave before; by default start the one under way over."""
        self.repeats.append(number)

    def answer(self, choice: str = "continue") -> None:
        """Answer `OperatorAsked`; the listener itself may."""
        self.answers.append(choice)


@contextmanager
def stopping_on_signals(control: Control, *, live: bool = False) -> Iterator[None]:
    """Turn Ctrl-C, SIGTERM and SIGHUP into `control.stop()`, so that no number of them breaks a ramp-down.

    If outputs may be `live`, Ctrl-Z stops too: a suspended process would leave them on.
    Only the main thread gets signals, so for work in any other it must call `stop` itself.
    """
    before = {}
    if threading.current_thread() is threading.main_thread():
        for name in (*ENDING, "SIGTSTP") if live else ENDING:
            number = getattr(signal, name, None)
            # Under nohup the user has asked for the run to outlive the terminal.
            if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):
                before[number] = signal.signal(number, lambda *_: control.stop())
    try:
        with _outlasting_the_console(control):
            yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler or signal.SIG_DFL)


@contextmanager
def _outlasting_the_console(control: Control) -> Iterator[None]:
    """Windows ends a process when the handler of its closed window returns, or else after 5 s.

    A signal handler of Python's returns at once, so this one waits for the block to end.
    """
    if sys.platform == "win32":
        ended, register = threading.Event(), ctypes.windll.kernel32.SetConsoleCtrlHandler

        def handle(event: int) -> bool:
            if event == CONSOLE_CLOSED:
                control.stop()
                ended.wait()
            return event == CONSOLE_CLOSED

        handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_ulong)(handle)
        register(handler, True)
        try:
            yield
        finally:
            ended.set()
            register(handler, False)
    else:
        yield
