"""One robot's own map: where it can drive, what it can see from there, and where its home is.

The `Mission` is fixed, and its checksum holds the team together. A robot's map begins as the
mission's, and is replaced when the robot keeps a wider margin. No teammate depends on it.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rag_ros.maps.mission import Mission
from rag_ros.maps.roadmap import Roadmap
from rag_ros.maps.sweeps import Sweeps
from rag_ros.messages.records import Briefing
from rag_ros.scenario.geometry import Pose
from rag_ros.scenario.timing import YAW_TOLERANCE

_NOWHERE = -2  # a region that no cell has


class RobotMap:
    """Never changes once it is made, so that all that was planned on it stays valid."""

    def __init__(
        self, mission: Mission, robot: int, margin: float = 0.0, pose: Pose | None = None
    ) -> None:
        """Derive where a robot can go from `pose`, as its margin may shut it off its start."""
        self.mission, self.robot, self.spec = mission, robot, mission.robots[robot]
        self.widened = margin > mission.scenario.safety.margin
        self.margin = max(margin, mission.scenario.safety.margin)
        self.floor, self.region = mission.floors[robot], mission.regions[robot]
        self.home = mission.starts[robot]
        if self.widened:
            self.floor = mission.lay_floors([self.spec], margin)[0]
            self.region = self._region_near(pose or self.home)
            self.home = self._with_room(self.home)

    def updated(self, margin: float, pose: Pose, at_rest: bool) -> RobotMap:
        """Return the map for a margin and a pose, which is this one for as long as it holds."""
        moved = self.widened and at_rest and self._region_near(pose) not in (self.region, _NOWHERE)
        if moved or max(margin, self.mission.scenario.safety.margin) != self.margin:
            return RobotMap(self.mission, self.robot, margin, pose)
        return self

    @cached_property
    def viewpoints(self) -> NDArray[np.int32]:
        """For each cell, a waypoint that the robot can reach and see it from, or -1."""
        return self.mission.viewpoints_on(self.floor, self.region, self.robot)

    @property
    def sweeps(self) -> Sweeps:
        """What it can count on seeing from a leg."""
        return self.mission.sweeps(self.robot)

    @property
    def roadmap(self) -> Roadmap:
        """The graph on which it finds its ways home and aside."""
        return self.mission.docks.roadmap(self.floor, self.spec.flying)

    @property
    def closes_way_home(self) -> bool:
        """Whether the margin leaves no way to the robot's start."""
        return self._region_near(self.home) != self.region

    def gap(self, other: int) -> float:
        """Return the distance that the robot keeps from a teammate with the same margin."""
        return self.spec.radius + self.mission.robots[other].radius + 2 * self.margin

    def is_home(self, pose: Pose) -> bool:
        """Tell whether a pose is at the robot's start, or as near to it as the margin allows."""
        away = math.hypot(pose.x - self.home.x, pose.y - self.home.y)
        if self.widened and away <= self.spec.home_radius(self.margin) + self._crowded_out_by:
            return True
        return self.mission.is_home(self.robot, pose)

    def is_at(self, briefing: Briefing, point: complex, yaw: float) -> bool:
        """Tell whether the robot rests at a point, and faces a yaw if that matters to its view."""
        pose, optics = briefing.pose, self.mission.optics
        faces = self.spec.camera.shape == "disc" or optics.heading(yaw) == optics.heading(pose.yaw)
        faces |= (
            self.spec.navigates and abs(math.remainder(pose.yaw - yaw, math.tau)) <= YAW_TOLERANCE
        )
        away = max(abs(point - complex(at.x, at.y)) for at in (pose, briefing.start or pose))
        return faces and not briefing.speed and away <= self.spec.hardware.near_enough

    def distance_home(self, pose: Pose) -> float:
        """Return the meters to the robot's start, of which those close by a wall count double."""
        entry = None if self.floor.is_open else self.floor.entry(pose.x, pose.y)
        if entry is None or self.floor.regions[entry] != self._region_near(self.home):
            return math.hypot(pose.x - self.home.x, pose.y - self.home.y)
        return float(self._distances_home[entry])

    def lacks_room(self, pose: Pose) -> bool:
        """Tell whether a wider margin has left the robot nearer to a wall than its pose allows."""
        if not self.widened:
            return False
        floor = self.floor
        clearance = floor.clearance(np.array([complex(pose.x, pose.y)]))[0]
        if clearance < floor.needed - self.margin / 4:
            return True
        return bool(clearance < floor.needed) and floor.entry(pose.x, pose.y) is None

    @cached_property
    def _distances_home(self) -> NDArray[np.float64]:
        """From each waypoint. One search serves all steps, where the `Roadmap` would need many."""
        from scipy.sparse.csgraph import dijkstra

        entry = self.floor.entry(self.home.x, self.home.y)
        return np.asarray(dijkstra(self.floor.graph, indices=entry))

    @cached_property
    def _crowded_out_by(self) -> float:
        """How far in front of its start the robot must stop, to keep its gap from the neighbors."""
        starts = self.mission.start_points
        apart = np.hypot(*(starts - starts[self.robot]).T)
        squares = [
            self.gap(j) ** 2 - apart[j] ** 2
            for j, other in enumerate(self.mission.robots)
            if j != self.robot and other.flying == self.spec.flying
        ]
        return math.sqrt(max([0.0, *squares]))

    def _region_near(self, pose: Pose) -> int:
        entry = self.floor.entry(pose.x, pose.y)
        return _NOWHERE if entry is None else int(self.floor.regions[entry])

    def _with_room(self, start: Pose) -> Pose:
        """Move a start away from the walls, if the margin needs that."""
        floor, entry = self.floor, self.floor.entry(start.x, start.y)
        if entry is None:
            return start
        way = np.linspace(complex(start.x, start.y), floor.points(entry), 20)
        point = complex(next(iter(way[floor.clearance(way) >= floor.needed]), way[-1]))
        return Pose(point.real, point.imag, start.yaw)
