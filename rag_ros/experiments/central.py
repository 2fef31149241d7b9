"""The baseline for covering: one computer plans all routes before the start.

It runs the robots' own search for far longer, over the whole team. Any two routes trade, however
far apart, and each route may drop whatever any other shows. Its times include turns. Its robots
never wait for a decision, and pass through each other.
"""

from __future__ import annotations

import math
import random

import numpy as np

from rag_ros.maps.cells import Cells
from rag_ros.maps.mission import Mission
from rag_ros.maps.robot_map import RobotMap
from rag_ros.maps.ways import locate, milestones
from rag_ros.robot.routes import finish
from rag_ros.robot.routes.annealing import Goal, annealed, tightened
from rag_ros.robot.routes.drafts import drafted, from_the_start
from rag_ros.robot.routes.route import Route
from rag_ros.robot.routes.trades import Partner, best_trade

_ROUNDS, _PASSES = 12, 24
_SQUEEZED, _SQUEEZES = 3, 4  # of the longest routes, and how often each in a round
_NORM = 6


def central_plan(mission: Mission) -> tuple[float, float]:
    """Return the seconds and the meters of the best plan found that shows everything."""
    team = _Team(mission)
    plans = []
    for k in range(_ROUNDS):
        latest = sorted(range(len(team.routes)), key=lambda i: -team.routes[i].seconds)
        if k % 2 == 0:
            team.redraft(latest[0])
        for giver in latest[: len(latest) // 2]:
            for taker in team.rng.sample(latest, len(latest)):
                team.trade(taker, giver)
        for giver in latest[:_SQUEEZED] * _SQUEEZES:
            team.squeeze(giver)
        for robot in latest:
            team.anneal(robot, _PASSES * (3 if robot == latest[0] else 1))
        meters = sum(milestones(np.array(route.points))[-1] for route in team.routes)
        if not team.missed:
            plans.append((max(route.seconds for route in team.routes), float(meters)))
    return min(plans, default=(math.inf, math.inf))


class _Team:
    """Routes that together show all that the first ones did."""

    def __init__(self, mission: Mission) -> None:
        self.rng, self.routes = random.Random(mission.scenario.seed), list[Route]()
        shown = []
        for robot in range(len(mission.robots)):
            share = Goal(mission.first_share(robot), 0)
            self.routes.append(from_the_start(RobotMap(mission, robot), share, self.rng, 1.0)[0])
            shown.append(share.cells & self.routes[-1].seen)
        self._cells = Cells.union(shown)

    @property
    def missed(self) -> Cells:
        """The cells that no route shows."""
        return self._cells - Cells.union(route.seen for route in self.routes)

    def trade(self, taker: int, giver: int) -> None:
        """Let one robot take a stretch of another's route, if that pays."""
        ours, theirs = self.routes[taker], self.routes[giver]
        if ours.seconds >= theirs.seconds:
            return
        partner = Partner(
            giver, 0, theirs.seconds, np.array(theirs.points), self._goal(giver).cells
        )
        goal = Goal(self._goal(taker).cells | self._cells & ours.seen & theirs.seen, 0)
        if trade := finish(best_trade(ours, goal, partner, self.rng)):
            self.routes[taker] = trade.route
            goal = self._goal(giver)
            shorter, _ = finish(theirs.pruned(goal.cells).filled(*goal))
            self.routes[giver] = finish(tightened(shorter, goal, 2, self.rng))

    def squeeze(self, giver: int) -> None:
        """Let a route drop its dearest cells, if the nearest other routes see them more cheaply."""
        before, cells = list(self.routes), self._goal(giver).cells
        spare = int(self.rng.uniform(0.01, 0.08) * len(cells))
        self.routes[giver] = finish(tightened(before[giver], Goal(cells, spare), 3, self.rng))
        lost = (cells - self.routes[giver].seen).numbers()
        points = before[giver].terrain.grid.points(lost)
        costs = [locate(points, np.array(each.points))[0] * each.seconds**2 for each in self.routes]
        costs[giver] *= 1.5  # or most would come straight back
        takers = np.argmin(costs, axis=0)
        for taker in np.unique(takers):
            more = Cells.numbered(lost[takers == taker])
            goal = Goal(self._goal(taker).cells - Cells.numbered(lost) | more, 0)
            route, _ = finish(self.routes[taker].filled(*goal))
            self.routes[taker] = finish(tightened(route, goal, 3, self.rng, more))
        norms = [sum(route.seconds**_NORM for route in routes) for routes in (self.routes, before)]
        if norms[0] > norms[1] or self.missed:
            self.routes = before

    def redraft(self, robot: int) -> None:
        """Plan a route anew, and keep the better one."""
        route = self.routes[robot]
        new, shut = finish(
            drafted(route.through(route.points[:1]), self._goal(robot), self.rng, 1.0)
        )
        if not shut and new.seconds < route.seconds:
            self.routes[robot] = new

    def anneal(self, robot: int, passes: int) -> None:
        """Reshape a route for the cells that no other shows."""
        route = self.routes[robot]
        search = tightened if route.terrain.map.spec.flying else annealed
        self.routes[robot] = finish(
            search(route, self._goal(robot), passes, self.rng)
        ).in_short_legs()

    def _goal(self, robot: int) -> Goal:
        others = (route.seen for k, route in enumerate(self.routes) if k != robot)
        return Goal(self._cells - Cells.union(others), 0)
