"""Let a command clean up after SIGTERM and SIGHUP."""

from __future__ import annotations

import contextlib
import signal
from collections.abc import Iterator


@contextlib.contextmanager
def unwinding_on_signals() -> Iterator[None]:
    """End by an exception, as for Ctrl-C, so that files are finished or removed."""
    # One that is ignored, as under nohup, stays so.
    numbers = [n for n in (signal.SIGTERM, signal.SIGHUP) if signal.getsignal(n) == signal.SIG_DFL]

    def leave(number: int, _: object) -> None:
        for each in numbers:  # a closing terminal can send a second, into the cleanup
            signal.signal(each, lambda *_: None)
        raise SystemExit(128 + number)

    for number in numbers:
        signal.signal(number, leave)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
