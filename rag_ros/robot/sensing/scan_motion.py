"""Check that a lidar's scans change as they must when its robot moves."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from rag_ros.maps.barriers import Disc
from rag_ros.robot.sensing.sweep import Sweep

_SIZE, _SHIFT = 0.15, 0.1  # meters: a thing of this size has moved, if beams get so far past it
_NOISY_SCANS, _NOISY_BEAMS = 3, 10
_REPEATS = 0.25  # seconds for which a driver may publish one scan again
_INTERVAL = 0.4  # seconds between two scans that are compared
_FEWEST_HITS, _VOTES = 3, 2


class FreezeCheck:
    """A real lidar never repeats a scan. A simulated one does, but only while nothing shifts."""

    def __init__(self) -> None:
        self.has_changed = False
        self.repeated: Sweep | None = None  # the first with the ranges of the latest, if another
        self._first: Sweep | None = None
        self._frozen, self._noisy_scans = False, 0

    def is_frozen(self, sweep: Sweep, driving: bool) -> bool:
        """Take in the next sweep, and whether the robot has been told to move."""
        first, ranges = self._first, sweep.ranges
        if first is None or not np.array_equal(first.ranges, ranges):
            self.has_changed |= first is not None
            if first is not None and self._noisy_scans < _NOISY_SCANS:
                noisy = not driving and _differ_by_noise(first.ranges, ranges)
                self._noisy_scans = self._noisy_scans + 1 if noisy else 0
            self._first, self.repeated, self._frozen = sweep, None, False
        elif self._noisy_scans == _NOISY_SCANS and len(sweep.hits) > _NOISY_BEAMS:
            self._frozen = sweep.time > first.time + _REPEATS
        elif driving:
            self.repeated = first
            self._frozen |= _shifted(first, first.hits, sweep, sweep.hits) > 0.1
        elif self.repeated is None:
            self._first = sweep  # a pose may jump while the robot stands
        return self._frozen


class MirrorCheck:
    """Asks whether the world stands still in the scans as they are placed, or in their mirrors."""

    def __init__(self) -> None:
        self._before: list[tuple[Sweep, Any]] = []
        self._votes = 0  # for the mirror; the question is settled at minus `_VOTES`

    def is_mirrored(self, sweep: Sweep, mates: Sequence[Disc]) -> bool:
        """Take in the next sweep, and where the teammates that may move are."""
        before = self._before
        if self._votes > -_VOTES and not (before and sweep.time < before[0][0].time + _INTERVAL):
            strange = np.ones(len(sweep.hits), bool)
            for mate in mates:
                strange &= mate.depth(sweep.hits) < 0
            self._before = [(each, each.hits[strange]) for each in (sweep, sweep.mirrored())]
            if before:
                self._vote(*(_shifted(*a, *b) for a, b in zip(before, self._before, strict=True)))
        return self._votes == _VOTES

    def _vote(self, as_placed: float, mirrored: float) -> None:
        if min(len(hits) for _, hits in self._before) < _FEWEST_HITS:
            self._votes = min(self._votes, 0)
        elif as_placed > 0.25 and mirrored < as_placed / 5:
            self._votes = min(self._votes + 1, _VOTES)
        elif mirrored > 0.25 and self._votes > 0:  # what we took for the world has moved by itself
            self._votes = 0
        elif mirrored > 0.25 and as_placed < mirrored / 5:
            self._votes -= 1


def _shifted(before: Sweep, hits_before: Any, after: Sweep, hits_after: Any) -> float:
    """Return the share of two sweeps' hits that lie where the other sweep shows free space."""
    gone, come = after.shows(hits_before, _SIZE, _SHIFT), before.shows(hits_after, _SIZE, _SHIFT)
    return float(gone.sum() + come.sum()) / max(len(gone) + len(come), 1)


def _differ_by_noise(before: Any, after: Any) -> bool:
    """Tell whether neighboring beams often change in opposite ways, which no motion does."""
    if len(before) != len(after):
        return False
    both = np.isfinite(before + after)
    changes = after[both] - before[both]
    opposite = int(np.count_nonzero(changes[1:] * changes[:-1] < 0))
    return len(changes) > _NOISY_BEAMS and opposite > len(changes) / 4
