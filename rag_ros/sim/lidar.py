"""The lidar that every simulator gives a robot with a `scan_topic`: at its center, all around.

It sees walls, teammates and the things that are not on the map.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rag_ros.maps.mission import Mission
from rag_ros.maps.unmapped import center_at, present, ranges_to, ranges_to_disc
from rag_ros.messages.events import Scan
from rag_ros.scenario.geometry import Pose
from rag_ros.scenario.schema import Obstacle, Robot

BEAMS = 180
RATE = 10.0  # scans a second
_ANGLES = np.linspace(-math.pi, math.pi, BEAMS, endpoint=False)
_DIRECTIONS = np.exp(1j * _ANGLES)
_CENTER = Pose(0.0, 0.0)
_DWINDLING, _GONE = 0.85, 0.005  # of its size from scan to scan, and in meters


def simulated_range(robot: Robot) -> float:
    """Return how far it reaches: enough for two such robots that meet head-on at full speed."""
    stopping = robot.speed * (0.5 + robot.speed / robot.acceleration)
    return max(12.0, 3 * (stopping + robot.radius))


class SimulatedLidar:
    """Its ranges are as noisy as the base's poses. A flying robot sees only other flying ones."""

    def __init__(self, mission: Mission, robot: int) -> None:
        spec, scenario = mission.robots[robot], mission.scenario
        self._area, self._range = scenario.area, simulated_range(spec)
        self._radii = [  # 0 for a robot that does not show
            other.radius if j != robot and other.flying == spec.flying else 0.0
            for j, other in enumerate(mission.robots)
        ]
        self._obstacles = () if spec.flying else scenario.simulator.obstacles
        self._leaving = [each for each in self._obstacles if each.leaves]
        self._walls = None if spec.flying else self._area.padded_walls
        if self._walls is not None:
            step = 0.7 * self._area.resolution
            self._steps = np.arange(step, self._range, step, dtype=np.float32)
        self._noise = scenario.simulator.base.noise
        self._random = np.random.default_rng([scenario.seed, robot])

    def scan(self, pose: Pose, team: Sequence[Pose], time: float) -> Scan:
        """Return what is seen from a true pose, given all robots' true poses."""
        origin, directions = complex(pose.x, pose.y), _DIRECTIONS * cmath.rect(1.0, pose.yaw)
        ranges = self._to_walls(origin, directions)
        for j, radius in enumerate(self._radii):
            offset = complex(team[j].x, team[j].y) - origin
            if radius and abs(offset) < self._range + radius:
                ranges = np.minimum(ranges, ranges_to_disc(offset, radius, directions))
        for obstacle, center in present(self._obstacles, time) + self._dwindling(time):
            if abs(center - origin) < self._range + sum(obstacle.size or [obstacle.radius or 0.0]):
                ranges = np.minimum(ranges, ranges_to(obstacle, center, origin, directions))
        if self._noise:
            ranges = np.abs(ranges + self._random.normal(0.0, self._noise, BEAMS))
        ranges[ranges > self._range] = math.inf
        return Scan(mount=_CENTER, angles=_ANGLES, ranges=ranges, nearest=0.0, farthest=self._range)

    def _dwindling(self, time: float) -> list[tuple[Obstacle, complex]]:
        """Shrink what is being taken away. Only to a failing lidar do things vanish at once."""
        found = []
        for k, each in enumerate(self._leaving):
            if each.leaves and time >= each.leaves and max(each.size or [each.radius or 0]) > _GONE:
                size = each.size and (_DWINDLING * each.size[0], _DWINDLING * each.size[1])
                radius = each.radius and _DWINDLING * each.radius
                self._leaving[k] = each = replace(each, size=size, radius=radius)
                center = center_at(replace(each, leaves=None), each.leaves or 0.0)
                found += [] if center is None else [(each, center)]
        return found

    def _to_walls(self, origin: complex, directions: Any) -> Any:
        if self._walls is None:
            return np.full(BEAMS, math.inf)
        area, (rows, columns) = self._area, self._walls.shape
        u, v = (
            np.float32(each / area.resolution + 1)
            for each in area.to_local(origin.real, origin.imag)
        )
        local = (directions * cmath.rect(1 / area.resolution, -area.origin[2])).astype(np.complex64)
        column = (u + local.real[:, None] * self._steps).astype(np.int32).clip(0, columns - 1)
        row = (v + local.imag[:, None] * self._steps).astype(np.int32).clip(0, rows - 1)
        met = self._walls.take(row * columns + column)
        first = met.argmax(axis=1)
        return np.where(met[np.arange(BEAMS), first], self._steps[first].astype(float), math.inf)
