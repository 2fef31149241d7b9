"""Start programs, notice their exits, and leave none behind."""

from __future__ import annotations

import contextlib
import os
import re
import signal
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from rag_ros.processes.process import Process

Escalation = Sequence[tuple[int, float]]
"""Signals to send in turn, each with the seconds that a program gets to obey it."""

_KILL: Escalation = ((signal.SIGKILL, 2.0),)
_POLL = 0.01
_TAIL_LINES = 12
_LINE_LENGTH = 300
_LOG_BYTES = 1 << 18


class ProcessGroup:
    """Programs that Ctrl-C does not reach, so that their owner chooses the order of stopping.

    Leaving the `with` block kills whatever still runs.
    """

    def __init__(self, logs: Path, env: Mapping[str, str]) -> None:
        """Keep each program's output in the folder `logs`."""
        self.env = dict(env)  # for the programs that are yet to start
        self._logs = logs
        self._children: list[tuple[Process, subprocess.Popen[bytes]]] = []
        self._reported: set[int] = set()

    def __enter__(self) -> ProcessGroup:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop(self.processes, ())

    @property
    def processes(self) -> list[Process]:
        """The programs that have not been stopped, in the order of their start."""
        return [process for process, _ in self._children]

    def start(self, process: Process, stdout: int | None = None) -> subprocess.Popen[bytes]:
        """Start a program; `stdout` takes its standard output in place of the log."""
        self._logs.mkdir(parents=True, exist_ok=True)
        with contextlib.ExitStack() as files:
            log = None
            if not process.screen:
                log = files.enter_context(self.log(process).open("ab"))
                log.truncate(0)
            child = subprocess.Popen(
                process.argv(),
                env={**self.env, **process.env},
                stdin=subprocess.DEVNULL,
                stdout=stdout or log,
                stderr=log,
                preexec_fn=_detach,
            )
        self._children.append((process, child))
        return child

    def exits(self) -> list[tuple[Process, int]]:
        """Return the programs that have exited since the last call, with their statuses."""
        found = []
        for process, child in self._children:
            if child.poll() is not None and child.pid not in self._reported:
                self._reported.add(child.pid)
                found.append((process, child.returncode))
        return found

    def stop(
        self,
        processes: Sequence[Process],
        escalation: Escalation,
        hurry: Callable[[], bool] = lambda: False,
    ) -> list[int | None]:
        """Signal programs until they exit or `hurry` holds; then kill all that they left.

        Returns:
            Their exit statuses.
        """
        children = [child for process, child in self._children if process in processes]
        for number, seconds in (*escalation, *_KILL):
            killing = number == signal.SIGKILL
            for child in children:
                if killing or child.poll() is None:
                    with contextlib.suppress(ProcessLookupError, PermissionError):
                        os.killpg(child.pid, number)
            deadline = time.monotonic() + seconds
            while any(child.poll() is None for child in children) and time.monotonic() < deadline:
                if hurry() and not killing:
                    break
                time.sleep(_POLL)
        self._children = [pair for pair in self._children if pair[1] not in children]
        return [child.returncode for child in children]

    def log(self, process: Process) -> Path:
        """Return the file with a program's output."""
        return self._logs / f"{process.log_name or process.name}.log"

    def output(self, process: Process) -> str:
        """Return a program's recent output, without colors."""
        if process.screen:
            return ""
        with self.log(process).open("rb") as log:
            log.seek(max(log.seek(0, os.SEEK_END) - _LOG_BYTES, 0))
            return re.sub(r"\x1b\[[\d;]*m", "", log.read().decode(errors="replace"))

    def tail(self, process: Process) -> str:
        """Quote the end of a program's output, if there is any, to follow a message."""
        lines = [line[:_LINE_LENGTH] for line in self.output(process).splitlines() if line.strip()]
        if not lines:
            return ""
        return "\n  ".join([f"\nThe end of {self.log(process)}:", *lines[-_TAIL_LINES:]])


def _detach() -> None:
    """Keep Ctrl-C from a child, and let us signal its children too."""
    os.setpgrp()  # not a session: Linux would then schedule it apart, and `nice` would do nothing
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)  # it may still print from the background
