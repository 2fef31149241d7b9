"""Compress and write photos on a thread of their own, which a robot never waits for."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

from rag_ros.model.events import Stored
from rag_ros.photos.album import Album
from rag_ros.photos.encodings import UnusableFrame
from rag_ros.photos.geometry import Lens, Pose3d

_BACKLOG = 8  # frames that may wait for the disk
_BETWEEN_TRIALS = 2.0  # seconds


class Shot(NamedTuple):
    """A frame that has been placed, but not yet looked into."""

    jpeg: Callable[[], bytes]
    stamp: float
    camera: Pose3d
    lens: Lens


class Storage:
    """After a failure it takes no frames, and tries one now and then until that would work."""

    def __init__(self, album: Album) -> None:
        self.album, self._failure = album, ""
        self._worker = ThreadPoolExecutor(1, "photos")
        self._jobs: deque[tuple[int | None, Future[None]]] = deque()  # None: a trial
        self._untried, self._tried_at = True, -_BETWEEN_TRIALS

    @property
    def fault(self) -> str:
        """Why it takes no frames, if it does not."""
        if len(self._jobs) >= _BACKLOG:
            return f"{self.album.folder} is too slow for the photos, or hangs"
        return self._failure

    def accepts(self, shot: Shot) -> bool:
        """Tell whether a frame could be stored. The first is tried, to find faults early."""
        due = self._failure and time.monotonic() > self._tried_at + _BETWEEN_TRIALS
        if (self._untried or due) and not self._jobs:
            self._untried, self._tried_at = False, time.monotonic()
            self._start(None, lambda: self.album.try_out(shot.jpeg()))
        return not self.fault

    def store(self, number: int, step: int, shot: Shot) -> None:
        """Begin to store a frame."""
        jpeg, stamp, camera, lens = shot
        self._start(
            number, lambda: self.album.add(jpeg(), step=step, stamp=stamp, camera=camera, lens=lens)
        )

    def results(self) -> list[Stored]:
        """Return what has come of the frames since the last call."""
        results = []
        while self._jobs and self._jobs[0][1].done():
            number, job = self._jobs.popleft()
            error = job.exception()
            self._failure = "" if error is None else self._explain(error)
            if number is not None:
                results.append(Stored(number, on_disk=error is None))
        return results

    def _start(self, number: int | None, work: Callable[[], None]) -> None:
        self._jobs.append((number, self._worker.submit(work)))

    def _explain(self, error: BaseException) -> str:
        if isinstance(error, OSError) and error.strerror:
            return (
                f"cannot write to {self.album.folder} ({error.strerror}). Make room there, or "
                "restart it with another --out"
            )
        why = str(error) if isinstance(error, UnusableFrame) else repr(error)
        return f"a frame cannot be stored: {why}"
