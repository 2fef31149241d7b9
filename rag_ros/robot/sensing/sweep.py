"""One scan, laid out in the map frame. Points are complex numbers."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rag_ros.maps.floor import Floor
from rag_ros.model.events import Scan
from rag_ros.model.messages import Pose

_WIDEST_GAP = 0.15  # radians
_BEARING_ERROR = 0.03  # radians by which a wall may seem to be off


class Sweep:
    """Each beam counts from where the robot was when it was measured."""

    def __init__(
        self,
        scan: Scan,
        heard_at: float,
        poses: Sequence[tuple[float, Pose]],
        floor: Floor,
        margin: float,
    ) -> None:
        """Place a scan by the robot's recent poses, each with its time."""
        places, facings = _poses_at(heard_at - scan.ages, poses)
        origins = places + facings * complex(scan.mount.x, scan.mount.y)
        directions = facings * np.exp(1j * (scan.mount.yaw + scan.angles))
        returned = np.isfinite(scan.ranges)
        ends = origins + directions * np.where(returned, scan.ranges, 0.0)
        own = returned & (np.abs(ends - places) < floor.radius)  # posts, and the like
        self.hits = ends[returned & ~own]
        self.ranges = np.where(returned, scan.ranges, math.inf)
        slack = margin + _BEARING_ERROR * scan.ranges[returned & ~own]
        self.unmapped = floor.clearance(self.hits) > slack
        self.nearest, self.farthest = scan.nearest, scan.farthest
        self._all_around = sees_all_around(scan)
        self.origin = complex(np.mean(origins))
        self.spacing = float(scan.angles[1] - scan.angles[0])  # radians; negative if upside down
        self._first = cmath.rect(
            1.0, cmath.phase(np.mean(facings)) + scan.mount.yaw + scan.angles[0]
        )
        self._ends, self._returned = ends, returned & ~own

    def beams(self, directions: Any) -> Any:
        """Return the number of the beam just before each direction; past the last if none is."""
        angles = np.angle(directions / self._first) * math.copysign(1.0, self.spacing)
        return (angles % math.tau / abs(self.spacing)).astype(np.intp)

    def looks_along(self, directions: Any) -> Any:
        """Tell which directions lie in the lidar's field of view."""
        return (self.beams(directions) < len(self.ranges)) | self._all_around

    def shows(self, points: Any, size: float, beyond: float) -> Any:
        """Tell where a thing of some size would show, and the beams get `beyond` meters past."""
        offsets, count = points - self.origin, len(self.ranges)
        beams, distances = self.beams(offsets), np.abs(offsets)
        free = np.minimum(self.ranges[beams % count], self.ranges[(beams + 1) % count])
        farthest = min(self.farthest - size, 2 * size / abs(self.spacing))
        in_range = (self.nearest < distances) & (distances < farthest)
        return (beams < count) & in_range & (free > distances + beyond)

    def corners(self, depth: float) -> Any:
        """Return the hits behind which there is hidden room of at least some depth."""
        ranges = np.minimum(self.ranges, self.farthest)
        deeper = np.maximum(np.roll(ranges, 1), np.roll(ranges, -1)) > ranges + depth
        return self._ends[deeper & self._returned]


def sees_all_around(scan: Scan) -> bool:
    """Tell whether the beams leave no gap that a robot could hide in."""
    return bool(len(scan.angles) * abs(scan.angles[1] - scan.angles[0]) > math.tau - _WIDEST_GAP)


def _poses_at(times: Any, poses: Sequence[tuple[float, Pose]]) -> tuple[Any, Any]:
    """Return the places and the unit vectors ahead, between the poses around each time."""
    known = [time for time, _ in poses]
    places = np.interp(times, known, [complex(pose.x, pose.y) for _, pose in poses])
    facings = np.interp(times, known, [cmath.rect(1.0, pose.yaw) for _, pose in poses])
    return places, facings / np.maximum(np.abs(facings), 1e-9)
