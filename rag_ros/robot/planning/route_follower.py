"""Get a robot to wanted places, around other robots and out of stand-offs."""

from __future__ import annotations

import math
import random
from collections.abc import Sequence

import numpy as np

from rag_ros.maps.cameras import HEADINGS
from rag_ros.maps.footprints import Window
from rag_ros.maps.world import World
from rag_ros.model.area import Mask
from rag_ros.model.messages import Action, Briefing, Keepout, Pose
from rag_ros.robot.planning.options import Moves
from rag_ros.robot.planning.routes import Route, Router
from rag_ros.robot.planning.separation import safe_run
from rag_ros.robot.planning.tasks import Task

_STUCK_BEFORE_RETREAT = 2
_LONGEST_RETREAT = 12
_SHUNNED_STEPS = 25


def crowding(pose: Pose, others: Sequence[Pose | Keepout]) -> float:
    """Return a number that falls as `pose` gets away from `others`."""
    return sum([1 / (math.hypot(pose.x - each.x, pose.y - each.y) + 1e-3) for each in others])


class RouteFollower:
    """Follows a route for as long as the robot chooses to, and plans anew when it has not."""

    def __init__(self, world: World, robot: int, task: Task, moves: Moves) -> None:
        """RouteFollower one robot."""
        self.exhausted = False
        self._world, self._index, self._task, self._moves = world, robot, task, moves
        self._robot, self._floor = world.robots[robot], world.floors[robot]
        self._move, self._router = world.moves[robot], Router(world, robot)
        self._route: Route | None = None
        self._expected: Pose | None = None
        self._overdue_at = self._stuck = self._retreats = self._retreat_left = 0
        self._retreat_angle = 0.0
        self._shunned: dict[tuple[int, int], int] = {}

    def retreat(self, briefing: Briefing, keepouts: Sequence[Keepout]) -> Action | None:
        """Return the next move of a retreat, if one is under way.

        Its length is random and grows with each failure, so that one of two robots that face
        each other ends up giving way for long enough.
        """
        pose, rng = briefing.pose, self._random(briefing.step)
        if self._stuck >= _STUCK_BEFORE_RETREAT:
            self._retreats += 1
            self._retreat_left = rng.randint(0, min(2 * self._retreats, _LONGEST_RETREAT))
            self._retreat_angle = rng.uniform(-math.pi, math.pi)
            if self._route is not None:
                self._shunned[self._route.row, self._route.column] = briefing.step + _SHUNNED_STEPS
            self._stuck, self._route = 0, None
        if not self._retreat_left:
            return None
        self._retreat_left -= 1
        angle = self._retreat_angle
        behind = Pose(pose.x - self._move * math.cos(angle), pose.y - self._move * math.sin(angle))
        action = self._away(pose, [*self._close(pose, keepouts), behind], keepouts)
        if (action.goal.x, action.goal.y) != (pose.x, pose.y):
            self._retreat_angle = math.atan2(action.goal.y - pose.y, action.goal.x - pose.x)
        return action

    def make_way(self, pose: Pose, keepouts: Sequence[Keepout]) -> Action:
        """Stand still, unless another robot has come close and may need to pass."""
        close = [keepout for keepout in self._close(pose, keepouts) if keepout.yields]
        return self._away(pose, close, keepouts) if close else self._moves.stay(pose)

    def next_move(self, briefing: Briefing, keepouts: Sequence[Keepout]) -> Action | None:
        """Return the next move toward a wanted place, if there is a place and a safe move."""
        pose = briefing.pose
        if self._route is not None and not self._is_on_route(briefing):
            self._route = None
        action = None if self._route is None else self._follow(self._route, pose, keepouts)
        if action is None:
            self._plan(briefing, keepouts)
            action = None if self._route is None else self._follow(self._route, pose, keepouts)
        if self._route is not None and (action is None or briefing.step > self._overdue_at):
            self._stuck += 1
        self._expected = None if action is None else action.goal
        return action

    def note_progress(self) -> None:
        """Note that the robot has seen something of worth."""
        self._stuck = self._retreats = 0

    def _is_on_route(self, briefing: Briefing) -> bool:
        assert self._route is not None
        pose, row, column = briefing.pose, self._route.row, self._route.column
        expected = self._expected
        return (
            expected is not None
            and math.hypot(pose.x - expected.x, pose.y - expected.y) < self._move / 4
            and bool(self._task.wanted((slice(row, row + 1), slice(column, column + 1))).any())
        )

    def _plan(self, briefing: Briefing, keepouts: Sequence[Keepout]) -> None:
        pose, before = briefing.pose, self._route
        self._shunned = {cell: end for cell, end in self._shunned.items() if end > briefing.step}
        # Robots that move are worth a detour only once they have got in the way.
        hindered = before is not None or self._stuck or self._retreats
        avoid = [keepout for keepout in keepouts if hindered or not keepout.yields]
        self._route = self._router.nearest(pose, self._wanted, briefing.neighbors, avoid)
        if self._route is None and self._shunned:
            self._shunned = {}
            self._route = self._router.nearest(pose, self._wanted, briefing.neighbors, avoid)
        route = self._route
        self.exhausted = route is None and self._floor.entry(pose.x, pose.y) is not None
        if route and not (before and (before.row, before.column) == (route.row, route.column)):
            self._overdue_at = briefing.step + 8 + math.ceil(4 * route.length / self._move)

    def _wanted(self, window: Window) -> Mask:
        wanted = self._task.wanted(window)
        cells = math.ceil(self._robot.camera.reach / self._world.grid.cell)
        for row, column in self._shunned:
            row, column = row - window[0].start, column - window[1].start
            rows = slice(max(row - cells, 0), max(row + cells, 0))
            wanted[rows, max(column - cells, 0) : max(column + cells, 0)] = False
        return wanted

    def _follow(self, route: Route, pose: Pose, keepouts: Sequence[Keepout]) -> Action | None:
        turned = self._turn_to_see(route, pose)
        if turned is not None:
            return turned
        horizon = self._move * self._world.lookahead(self._index)
        ahead = route.waypoints[: math.ceil(horizon / self._world.grid.cell) + 2]
        x, y = self._floor.waypoint(ahead)
        distances = np.hypot(x - pose.x, y - pose.y)
        shortest = 1.5 * self._robot.hardware.goal_tolerance
        if len(route.waypoints) == len(ahead) and distances[-1] < shortest:
            self._task.write_off(route.row, route.column)
            return None
        open_line = self._floor.in_sight(pose.x, pose.y, ahead)
        # The lattice vouches for the line from a waypoint to the next, however it is sampled.
        open_line[1:] |= distances[:-1] < shortest
        still = [keepout for keepout in keepouts if not keepout.yields]
        fallback = None
        for k in np.flatnonzero(open_line & (distances >= shortest))[::-1].tolist():
            angle, run = math.atan2(y[k] - pose.y, x[k] - pose.x), float(distances[k])
            if still and safe_run(pose.x, pose.y, angle, run, still) < run:
                if k:
                    continue
            elif fallback is None:
                fallback = k
            least = min(run, self._move / 4) - 1e-9
            action = self._moves.along(pose, angle, self._move, run, keepouts, least)
            if action is not None and (k == fallback or run >= self._move / 4):
                route.waypoints = route.waypoints[k:]
                return action
        return None

    def _turn_to_see(self, route: Route, pose: Pose) -> Action | None:
        camera, optics = self._robot.camera, self._world.optics
        cell = self._world.grid.locate(pose.x, pose.y)
        target = route.row, route.column
        if camera.shape == "disc" or not optics.view_from(*cell, camera, None).sees(*target):
            return None
        headings = [h for h in range(HEADINGS) if optics.view_from(*cell, camera, h).sees(*target)]
        bearing = math.atan2(route.row - cell[0], route.column - cell[1]) * HEADINGS / math.tau
        best = min(headings, key=lambda heading: abs(math.remainder(heading - bearing, HEADINGS)))
        return self._moves.stay(Pose(pose.x, pose.y, optics.yaw(best)))

    def _close(self, pose: Pose, keepouts: Sequence[Keepout]) -> list[Keepout]:
        return [
            keepout
            for keepout in keepouts
            if math.hypot(keepout.x - pose.x, keepout.y - pose.y)
            < keepout.spread + keepout.gap + self._move
        ]

    def _away(
        self, pose: Pose, others: Sequence[Pose | Keepout], keepouts: Sequence[Keepout]
    ) -> Action:
        return min(self._moves.all(pose, keepouts), key=lambda each: crowding(each.goal, others))

    def _random(self, step: int) -> random.Random:
        return random.Random((self._world.scenario.seed << 48) + (self._index << 32) + step)
