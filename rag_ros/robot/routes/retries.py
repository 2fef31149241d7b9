"""When to look again for ways to the places that were shut off."""

from __future__ import annotations

import math
from collections.abc import Sequence

from rag_ros.maps.barriers import Barrier

_WHEN_IDLE, _WHEN_BUSY = 3, 10  # steps between two tries


class Retries:
    """A try is worth it once other things are in the way, or the robot's other work is done."""

    def __init__(self) -> None:
        self._closed: Sequence[Barrier] = ()
        self._closed_then: Sequence[Barrier] = ()
        self._step = self._tried_at = 0
        self._left_then = math.inf

    @property
    def pending(self) -> bool:
        """Whether something has got out of the way since the last try."""
        return len(self._closed) < len(self._closed_then)

    def update(self, step: int, closed: Sequence[Barrier], any_shut_off: bool) -> None:
        """Take in what the robot may not cross in a step."""
        self._step, self._closed = step, closed
        if not any_shut_off:
            self._tried_at, self._closed_then = step, closed

    def begin(self, idle: bool, left: int) -> bool:
        """Tell whether a robot with so many cells left should try now, and note that it does."""
        is_due = self._step >= self._tried_at + (_WHEN_IDLE if idle else _WHEN_BUSY)
        if is_due and (self._closed != self._closed_then or (idle and left < self._left_then)):
            self._tried_at, self._closed_then, self._left_then = self._step, self._closed, left
            return True
        return False
