"""The straight moves that are open to a robot in one step."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from rag_ros.maps import ways
from rag_ros.maps.barriers import Barrier, free_run
from rag_ros.maps.footprints import FULL, MAX_VIEWS
from rag_ros.maps.robot_map import RobotMap
from rag_ros.maps.ways import Way
from rag_ros.messages.records import Action
from rag_ros.scenario.geometry import Pose

_AHEAD = 4.0  # seconds of driving past the next step that an action holds
_DISCOUNT = 0.8  # on a view, for each swath of driving before it


class Moves:
    """Straight moves that touch neither a wall nor a barrier."""

    def __init__(self, own: RobotMap) -> None:
        """List the robot's directions."""
        mission, robot, spec = own.mission, own.robot, own.spec
        self._robot, self._floor, self._region = spec, own.floor, own.region
        self._move, self._lookahead = mission.moves[robot], mission.lookahead(robot)
        self._turns = spec.faces_ahead
        self._shortest = min(spec.move / 4, spec.camera.reach / 2)  # worth being an option
        self._exact = not isinstance(spec.moves, int)
        # A robot that drives on overshoots what it follows, unless it can also go less far.
        self._halves = (
            mission.continuous and mission.scenario.task == "tracking" and not self._exact
        )
        if isinstance(spec.moves, int):
            yaw = mission.grid.area.origin[2]
            self._angles = [yaw + math.tau * k / spec.moves for k in range(spec.moves)]
            self._lengths = [spec.move] * spec.moves
        else:
            self._angles = [math.atan2(dy, dx) for dx, dy in spec.moves]
            self._lengths = [math.hypot(dx, dy) for dx, dy in spec.moves]

    def stay(self, pose: Pose) -> Action:
        """Return the action of standing at `pose`."""
        return Action.standing(pose, self._robot.camera)

    def all(self, pose: Pose, barriers: Sequence[Barrier]) -> list[Action]:
        """Return the robot's safe moves. Directions may be cut short; offsets may not."""
        runs = self._floor.runs(pose.x, pose.y, self._angles, self._move * self._lookahead)
        actions = []
        for angle, length, run in zip(self._angles, self._lengths, runs, strict=True):
            shortest = length - 1e-9 if self._exact else self._shortest
            action = self.along(pose, angle, length, run, barriers, shortest)
            if action is not None and self._in_region(pose, action.goal):
                actions.append(action)
            if self._halves and (
                half := self.along(pose, angle, length / 2, run, barriers, shortest)
            ):
                actions += [half] if self._in_region(pose, half.goal) else []
        if self._exact:
            return actions or [self.stay(pose)]
        actions.append(self.stay(pose))
        if self._robot.camera.shape == "sector":
            yaws = (math.remainder(pose.yaw + turn * math.pi / 2, math.tau) for turn in (1, 2, 3))
            actions += [self.stay(Pose(pose.x, pose.y, yaw)) for yaw in yaws]
        return actions

    def along(
        self,
        pose: Pose,
        angle: float,
        length: float,
        run: float,
        barriers: Sequence[Barrier],
        shortest: float,
    ) -> Action | None:
        """Return a move of up to `length` on a line that is free of walls for `run`."""
        if not length:
            return self.stay(pose)
        run = min(run, length * self._lookahead)
        wanted = min(length, run)
        safe = min(wanted, free_run(complex(pose.x, pose.y), cmath.rect(1.0, angle), barriers))
        if safe < shortest:
            return None
        if safe < wanted:  # another robot is in the way, so do not count on getting farther
            run = safe
        cos, sin = math.cos(angle), math.sin(angle)
        yaw = math.remainder(angle, math.tau) if self._turns else pose.yaw
        goal = Pose(pose.x + safe * cos, pose.y + safe * sin, yaw)
        views = max(1, math.ceil(run / length - 1e-6))
        return Action(
            goal=goal,
            far_x=pose.x + run * cos,
            far_y=pose.y + run * sin,
            views=views,
            camera=self._robot.camera,
        )

    def _in_region(self, pose: Pose, goal: Pose) -> bool:
        """Keep out of gaps too tight for the waypoints, from where no route would lead back."""
        if self._floor.is_open:
            return True
        grid = self._floor.grid
        regions = self._floor.regions.reshape(grid.shape)
        there = regions[grid.locate(goal.x, goal.y)]
        return bool(there == self._region or there == regions[grid.locate(pose.x, pose.y)])


def _one_move(own: RobotMap, way: Way) -> Way:
    """Return a way as far as it is straight, but for corners that the robot is as good as at."""
    near, straight = (
        own.spec.hardware.near_enough,
        min(own.spec.hardware.near_enough, own.margin / 2),
    )
    while len(way) > 2:
        corners = way[1:-1][np.abs(way[1:-1] - way[0]) > near]
        if not len(corners) or ways.leg_distances(corners, way[0], way[-1]).max() <= straight:
            break
        way = way[:-1]
    return way


def action_along(
    own: RobotMap, start: Pose, way: Way, facing: float | None = None, looking: bool = False
) -> Action:
    """Return the action of driving along a way, and turning to `facing` at its end.

    Unless the robot is `looking`, it promises no view but that from its start.
    """
    mission, spec, end = own.mission, own.spec, way[-1]
    speed, move = mission.speeds[own.robot], mission.step_length(own.robot)
    if mission.continuous:
        way = ways.head(way, move + speed * (_AHEAD + speed / spec.acceleration))
    else:
        way = _one_move(own, ways.head(np.array(ways.corners(way.tolist())), move))
    path, swath, yaw = [start], mission.swath(own.robot), start.yaw
    if looking and spec.camera.shape == "rectangle":  # across the lanes, whichever way is nearer
        yaw = math.remainder(yaw - math.remainder(yaw - own.sweeps.yaw, math.pi), math.tau)
    for before, point in pairwise(way.tolist()):
        parts = (
            math.ceil(2 * abs(point - before) / swath - 1e-6)
            if looking
            else int(abs(point - before) > 1e-6)
        )
        yaw = cmath.phase(point - before) if spec.faces_ahead and parts else yaw
        views = (point + (before - point) * k / parts for k in reversed(range(parts)))
        path += [Pose(view.real, view.imag, yaw) for view in views]
    if facing is not None and spec.camera.shape != "disc" and abs(way[-1] - end) < 1e-6:
        path.append(Pose(path[-1].x, path[-1].y, facing))
    path = path[:MAX_VIEWS]
    points = np.array([complex(pose.x, pose.y) for pose in path])
    marks = ways.milestones(points)
    reached = complex(np.interp(move, marks, points))
    goal = Pose(
        reached.real,
        reached.imag,
        path[min(int(marks.searchsorted(move + 1e-9)), len(path) - 1)].yaw,
    )
    if len(path) == 1:
        return Action.standing(start, spec.camera)
    levels = np.ceil(FULL * _DISCOUNT ** (marks / swath) - 1e-6) * looking
    return Action(
        goal=goal,
        far_x=goal.x,
        far_y=goal.y,
        views=len(path),
        camera=spec.camera,
        path=tuple(path),
        levels=bytes([FULL, *levels[1:].astype(np.uint8)]),
    )
