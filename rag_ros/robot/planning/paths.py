"""Turn a way through some points into an action: a row of views that count less and less."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from rag_ros.maps.footprints import FULL, MAX_VIEWS
from rag_ros.maps.lattice import ACROSS, LANE, OFF_LANE
from rag_ros.maps.world import World
from rag_ros.model.messages import Action, Briefing, Pose

_DISCOUNT = 0.8  # for each swath of effort
# Swaths of effort for each radian of a turn, on top of the time that it takes.
_TURN, _TURN_ON_LANES = 0.1, 0.7
_LANE_EFFORT = {LANE: 1.0, ACROSS: 2.7, OFF_LANE: 3.0}  # for each meter
_SAME = 1e-6


class Paths:
    """A view counts by the effort of getting there: the meters, and the time lost in turns.

    Where there are lanes, leaving them takes more effort, which keeps the pattern tidy.
    """

    def __init__(self, world: World, robot: int) -> None:
        self._robot = spec = world.robots[robot]
        self._lattice = lattice = world.lattice(robot)
        self._continuous = world.continuous
        speed = world.speeds[robot]
        self.move = world.step_length(robot)
        lost = 0.3 * speed**2 / spec.acceleration
        if spec.drive == "differential":
            lost = max(lost, 0.5 * speed / spec.turn_rate)
        self._turn_effort = lost + (_TURN_ON_LANES if lattice.has_lanes else _TURN) * lattice.swath
        self._lane_effort = np.ones(len(_LANE_EFFORT))
        if lattice.has_lanes:
            self._lane_effort[list(_LANE_EFFORT)] = list(_LANE_EFFORT.values())

    def effort(self, length: Any, turn: Any, kinds: Any) -> Any:
        """Return the effort of legs that each begin with a turn by some angle."""
        turn = np.abs((turn + math.pi) % math.tau - math.pi)
        return length * self._lane_effort[kinds] + self._turn_effort * turn

    def level(self, effort: Any) -> Any:
        """Return how much views count after some effort."""
        return np.maximum(FULL * _DISCOUNT ** (effort / self._lattice.swath), 1.0).astype(np.uint8)

    def efforts(self, briefing: Briefing, points: Any) -> Any:
        """Return the effort of getting to each point of a way that begins at the first."""
        legs = np.diff(points)
        angles = np.angle(legs)
        turns = np.diff(angles, prepend=briefing.heading)
        if not briefing.speed and self._robot.drive == "holonomic":
            turns[:1] = 0.0
        kinds = self._lattice.kinds_of(points[:-1], points[1:])
        return np.concatenate([[0.0], np.cumsum(self.effort(np.abs(legs), turns, kinds))])

    def action(self, briefing: Briefing, way: Sequence[complex], facing: float | None) -> Action:
        """Return the action of driving from the start along `way`, and turning to `facing`."""
        start = briefing.start
        assert start is not None
        points = self._subdivide([complex(start.x, start.y), *way])
        efforts = self.efforts(briefing, np.array(points))
        yaws = [self._yaw(start, b - a) for a, b in pairwise(points)]
        path = [
            Pose(p.real, p.imag, yaw) for p, yaw in zip(points, [start.yaw, *yaws], strict=True)
        ]
        if facing is not None and (not way or abs(points[-1] - way[-1]) <= _SAME):
            turn = self.effort(0.0, facing - path[-1].yaw, LANE)
            path.append(Pose(path[-1].x, path[-1].y, facing))
            efforts = np.append(efforts, efforts[-1] + turn)
        return Action(
            goal=self._goal(path),
            far_x=path[-1].x,
            far_y=path[-1].y,
            views=len(path),
            camera=self._robot.camera,
            path=tuple(path),
            levels=self.level(efforts).tobytes(),
        )

    def a_step_later(self, action: Action) -> Action:
        """Return a neighbor's action with the levels that it has after a step of driving."""
        levels = np.frombuffer(action.levels, np.uint8) / _DISCOUNT ** (
            self.move / self._lattice.swath
        )
        return replace(action, levels=np.minimum(np.ceil(levels), FULL).astype(np.uint8).tobytes())

    def _subdivide(self, corners: list[complex]) -> list[complex]:
        """Return the corners, and views between them as far as an action has room."""
        corners = [b for a, b in pairwise([math.inf, *corners]) if abs(b - a) > _SAME]
        corners = corners[: MAX_VIEWS - 1]
        legs = list(pairwise(corners))
        spare = MAX_VIEWS - 1 - len(corners)
        length = sum(abs(b - a) for a, b in legs)
        spacing = max(0.52 * self._lattice.swath, length / (spare + _SAME))
        points = corners[:1]
        for a, b in legs:
            parts = math.ceil(abs(b - a) / spacing)
            points += [b + (a - b) * k / parts for k in reversed(range(parts))]
        return points

    def _yaw(self, start: Pose, leg: complex) -> float:
        if self._robot.faces_ahead:
            return cmath.phase(leg)
        if self._robot.camera.shape == "disc":
            return start.yaw
        # A rectangle lies across the lanes, whichever way round is nearer.
        halves = round(math.remainder(start.yaw - self._lattice.yaw, math.tau) / math.pi)
        return math.remainder(self._lattice.yaw + halves * math.pi, math.tau)

    def _goal(self, path: Sequence[Pose]) -> Pose:
        """Return where a step's worth of the path ends; stepwise, that is one straight move."""
        left, first = self.move, 0j
        for before, pose in pairwise(path):
            leg = complex(pose.x - before.x, pose.y - before.y)
            first = first or leg
            if not self._continuous and leg and abs(cmath.phase(leg / first)) > 1e-3:
                return before
            if abs(leg) > left:
                leg *= left / abs(leg)
                return Pose(before.x + leg.real, before.y + leg.imag, pose.yaw)
            left -= abs(leg)
        return path[-1]


def rest_of(way: Sequence[complex], start: complex) -> list[complex]:
    """Return the points of a way that lie past the place on it that is nearest to `start`."""
    nearest, best = 0, math.inf
    for k, (a, b) in enumerate(pairwise(way), 1):
        along = min(max(((start - a) / (b - a)).real, 0.0), 1.0) if a != b else 1.0
        distance = abs(a + along * (b - a) - start)
        if distance < best - 1e-3:
            nearest, best = k + 1 if along > 1 - 1e-6 else k, distance
    return list(way[nearest:])
