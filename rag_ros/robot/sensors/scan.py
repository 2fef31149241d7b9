"""One scan, laid out in the map frame. Points are complex numbers."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from rag_ros.maps.floor import Floor
from rag_ros.messages.events import Scan
from rag_ros.robot.sensors.field_of_view import FieldOfView, degrees
from rag_ros.scenario.geometry import Pose

BEARING_ERROR = 0.03  # radians by which a wall may seem to be off
_STAMP_ERROR = 0.1  # seconds; many drivers stamp a scan at its end, or when they publish it


class PlacedScan:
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
        self.raw, self.time = scan, heard_at
        self._placing = heard_at, tuple(poses), floor, margin
        places, facings = _poses_at(heard_at - scan.ages, poses)
        origins = places + facings * complex(scan.mount.x, scan.mount.y)
        directions = facings * np.exp(1j * (scan.mount.yaw + scan.angles))
        returned = scan.ranges < scan.farthest
        ends = origins + directions * np.where(returned, scan.ranges, 0.0)
        self.own = own = returned & (np.abs(ends - places) < floor.radius)  # posts, and the like
        self.hits = ends[returned & ~own]
        self.ranges = np.where(returned, scan.ranges, math.inf)
        slack = margin + BEARING_ERROR * scan.ranges[returned & ~own]
        self.unmapped = floor.clearance(self.hits) > slack
        self.nearest, self.farthest = scan.nearest, scan.farthest
        self._seeing = self._drivable = np.ones(360, bool)
        self.origin = complex(np.mean(origins))
        self.spacing = float(scan.angles[1] - scan.angles[0])  # radians; negative if upside down
        self._facing = cmath.rect(1.0, cmath.phase(np.mean(facings)))
        self._first = self._facing * cmath.rect(1.0, scan.mount.yaw + scan.angles[0])
        self.ends, self.returned = ends, returned & ~own

    def remounted(self, turn: float, flipped: bool) -> PlacedScan:
        """Return the same scan, were the lidar turned on its robot, or the other way up."""
        angles = turn + (-self.raw.angles if flipped else self.raw.angles)
        return PlacedScan(replace(self.raw, angles=angles), *self._placing)

    def limit_to(self, view: FieldOfView) -> None:
        """Take only the directions in a field of view to be shown."""
        self._seeing, self._drivable = view.seeing, view.drivable

    def degrees(self, directions: Any) -> Any:
        """Return the degree on the robot in which each direction lies."""
        return degrees(np.angle(directions / self._facing))

    def beams(self, directions: Any) -> Any:
        """Return the number of the beam just before each direction; past the last if none is."""
        angles = np.angle(directions / self._first) * math.copysign(1.0, self.spacing)
        return (angles % math.tau / abs(self.spacing)).astype(np.intp)

    def looks_along(self, directions: Any) -> Any:
        """Tell which directions lie in the lidar's field of view."""
        return self._seeing[self.degrees(directions)]

    def guards(self, direction: complex) -> bool:
        """Tell whether the field of view holds a direction, and some way to each side of it."""
        return bool(self._drivable[self.degrees(direction)])

    def shows(self, points: Any, size: float, beyond: float) -> Any:
        """Tell where a thing of some size would show, and the beams get `beyond` meters past."""
        offsets, count = points - self.origin, len(self.ranges)
        beams, distances = self.beams(offsets), np.abs(offsets)
        free = np.minimum(self.ranges[beams % count], self.ranges[(beams + 1) % count])
        farthest = min(self.farthest - size, 2 * size / abs(self.spacing))
        in_range = (self.nearest < distances) & (distances < farthest)
        return (beams < count) & self.looks_along(offsets) & in_range & (free > distances + beyond)

    def smear(self, points: Any) -> Any:
        """Return how far off some points may seem, since the robot turns and a scan may be late."""
        return np.abs(points - self.origin) * self._bearing_doubt

    @cached_property
    def _bearing_doubt(self) -> float:
        times = self.time - np.mean(self.raw.ages) - np.array([0.0, _STAMP_ERROR])
        now, before = _poses_at(times, self._placing[1])[1]
        return float(abs(now - before))

    def clears(self, points: Any, size: float) -> Any:
        """Tell where beams get through a place, and past both its sides, so that none grazes it."""
        sideways = 1j * np.exp(1j * np.angle(points - self.origin)) * (size + self.smear(points))
        return self.shows(points + np.outer([-1, 0, 1], sideways), size, -size).all(axis=0)

    def passes_through(self, center: complex, radius: float) -> bool:
        """Tell whether a disc is in view, and every beam across it gets past it."""
        offset = center - self.origin
        if abs(offset) <= radius:
            return False
        half = math.asin(radius / abs(offset))
        directions = offset * np.exp(1j * np.arange(-half, half, abs(self.spacing) / 2))
        ranges = self.ranges[self.beams(directions) % len(self.ranges)]
        return bool((self.looks_along(directions) & (ranges > abs(offset) + radius)).all())

    def corners(self, depth: float) -> Any:
        """Return the hits behind which there is hidden room of at least some depth."""
        ranges = np.minimum(self.ranges, self.farthest)
        deeper = np.maximum(np.roll(ranges, 1), np.roll(ranges, -1)) > ranges + depth
        return self.ends[deeper & self.returned]


def _poses_at(times: Any, poses: Sequence[tuple[float, Pose]]) -> tuple[Any, Any]:
    """Return the places and the unit vectors ahead, between the poses around each time."""
    known = [time for time, _ in poses]
    places = np.interp(times, known, [complex(pose.x, pose.y) for _, pose in poses])
    facings = np.interp(times, known, [cmath.rect(1.0, pose.yaw) for _, pose in poses])
    return places, facings / np.maximum(np.abs(facings), 1e-9)
