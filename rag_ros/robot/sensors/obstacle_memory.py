"""Remember what is not on the map, for as long as it is there."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from rag_ros.robot.sensors.scan import PlacedScan

MAX_POINTS = 400
_STAYS_AFTER = 1.2  # seconds in one place; a person who walks by takes less
_GLIMPSE = 5.0  # seconds for which a point counts that has not yet stayed
_MISSES = 3  # scans in a row that must show a place empty
# When it was first seen sharply, and last seen at all.
_POINT = np.dtype(
    [("at", complex), ("first", float), ("last", float), ("stays", bool), ("misses", int)]
)


class ObstacleMemory:
    """Points on the outlines of things, such that every hit is within `spacing` of one.

    A point that was only glimpsed soon stops counting, but is kept until its place shows empty.
    A second glimpse then makes it stay, or the robot would drive back to it for ever.
    """

    def __init__(self, spacing: float) -> None:
        self.spacing = spacing
        self._points: Any = np.zeros(0, _POINT)
        self._now, self._trusted_from = 0.0, -math.inf

    def points(self) -> Any:
        """Return the points that stay, and those of what has only just been seen."""
        return self._points["at"][self._count(self._points)]

    def staying(self) -> Any:
        """Return the points that have been in one place for a while, and are not in doubt."""
        points = self._points
        return points["at"][points["stays"] & (points["last"] >= self._trusted_from)]

    def update(self, scan: PlacedScan, hits: Any, now: float) -> None:
        """Take in those of a scan's hits that are neither walls nor known teammates."""
        points, self._now = self._points, now
        if not (len(points) or len(hits)):
            return
        hits = hits[np.unique(np.round(hits * (4 / self.spacing)), return_index=True)[1]]
        near = np.flatnonzero(np.abs(points["at"] - scan.origin) < scan.farthest + self.spacing)
        matches = np.abs(points["at"][near, None] - hits) <= self.spacing
        seen, unseen = near[matches.any(axis=1)], near[~matches.any(axis=1)]
        points["last"][seen], points["misses"][seen] = now, 0
        points["misses"][unseen] += scan.clears(points["at"][unseen], self.spacing)
        fresh: list[complex] = []
        for hit in hits[~matches.any(axis=0)].tolist():
            if all(abs(hit - other) > self.spacing for other in fresh[-16:]):
                fresh.append(hit)
        kept = points[points["misses"] < np.where(points["stays"], _MISSES, 1)]
        points = np.append(kept, np.array([(at, math.inf, now, False, 0) for at in fresh], _POINT))
        # Every turn smears far walls across the floor, which must not add up to a stay.
        sharp = (points["last"] == now) & (scan.smear(points["at"]) <= self.spacing)
        points["first"][sharp] = np.minimum(points["first"][sharp], now)
        points["stays"] |= sharp & (now - points["first"] >= _STAYS_AFTER)
        if len(points) > MAX_POINTS:
            nearest = np.lexsort((np.abs(points["at"] - scan.origin), ~self._count(points)))
            points = points[np.sort(nearest[:MAX_POINTS])]
        self._points = points

    def forget(self, unseen_since: float) -> None:
        """Drop the points that have not been seen since some time."""
        self._points = self._points[self._points["last"] >= unseen_since]

    def doubt(self, unseen_since: float) -> None:
        """Let such points bar no way until they show again. They still outline their things."""
        self._trusted_from = unseen_since

    def _count(self, points: Any) -> Any:
        return points["stays"] | (points["last"] >= self._now - _GLIMPSE)
