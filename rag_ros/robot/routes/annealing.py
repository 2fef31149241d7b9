"""Pull a route tight by simulated annealing: move, add and drop waypoints while cells stay seen.

Heat and prices count in the time that it takes to drive across one cell.
"""

from __future__ import annotations

import cmath
import math
import random
from collections.abc import Callable
from itertools import accumulate, pairwise
from operator import or_
from typing import NamedTuple

from rag_ros.maps.cells import Cells
from rag_ros.maps.mission import Mission
from rag_ros.robot.routes import Searching
from rag_ros.robot.routes.route import Route
from rag_ros.robot.routes.viewpoints import Run

_HOT, _COLD = 1.5, 0.1
_CHEAP, _DEAR, _PRICELESS = 0.08, 4.0, 1e6  # for a cell left unseen
_SPARED = 0.9  # of what `coverage_target` would allow, since whole cells flatter a little
_LONGEST_TURN = 1.3  # swaths from one lane to the next
_TRIES = 6  # at each waypoint, in one pass
_WAYPOINTS = 40  # in one pass


class Goal(NamedTuple):
    """What a route is to show."""

    cells: Cells
    spare: int  # so many of them may stay unseen

    @classmethod
    def of(cls, mission: Mission, cells: Cells) -> Goal:
        """Return the goal for a share, of which the `coverage_target` lets the dearest part go."""
        scenario = mission.scenario
        share = 1 - scenario.coverage_target if scenario.memory == "cumulative" else 0.0
        return cls(cells, int(_SPARED * share * len(cells)))

    def missed_by(self, route: Route) -> Cells:
        """Return the cells that a route does not show, unless they can be spared."""
        missed = self.cells - route.seen
        return missed if len(missed) > self.spare else Cells()


def annealed(route: Route, goal: Goal, passes: int, rng: random.Random) -> Searching[Route]:
    """Return a route that may have been reshaped, for cells go unseen cheaply while it is hot."""
    trial = route
    for k in range(passes):
        done = k / max(passes - 1, 1)
        heat, price = _HOT * (_COLD / _HOT) ** done, _CHEAP * (_DEAR / _CHEAP) ** done
        trial = yield from _Pass(trial, goal, heat, price, rng).run()
    trial, _ = yield from trial.filled(*goal)
    trial = yield from _Pass(trial, goal, 0.0, _PRICELESS, rng).run()
    loses = len(goal.missed_by(trial)) > len(goal.missed_by(route))
    return route if loses or trial.cost >= route.cost else trial


def tightened(
    route: Route, goal: Goal, passes: int, rng: random.Random, around: Cells | None = None
) -> Searching[Route]:
    """Return a route that loses no cell on the way, changed only `around` some if given."""
    trial = route
    for k in reversed(range(passes)):
        trial = yield from _Pass(trial, goal, _COLD * k, _PRICELESS, rng).run(around)
    return trial if trial.cost <= route.cost + 1e-6 else route


class _Pass:
    """Visits some waypoints in order. Sets of cells are bare bits here, counted from `_base`."""

    def __init__(
        self, route: Route, goal: Goal, heat: float, price: float, rng: random.Random
    ) -> None:
        self._route, self._terrain, self._rng = route, route.terrain, rng
        self._cells, self._spare, self._base = goal.cells, goal.spare, 0
        unit = route.terrain.grid.cell / route.terrain.speed
        self._heat, self._price = heat * unit, price * unit
        self._by_legs = not (route.terrain.sweeps.turns or route.stops)  # corners show nothing

    def run(self, around: Cells | None = None) -> Searching[Route]:
        """Return the route after the pass."""
        route, (first, end) = self._route, self._span(around)
        if first >= end:
            return route
        legs = route.legs[max(first - 2, 0) : end]
        cells = self._cells - Cells.union([*route.legs[: max(first - 2, 0)], *route.legs[end:]])
        self._base = base = min(leg.first for leg in legs) - 4 * route.terrain.sweeps.columns
        unseen = cells.counted_from(base)  # by the legs before the waypoint that is visited
        self._spare -= len(cells) - unseen.bit_count()
        by_the_last = [*accumulate((leg.counted_from(base) for leg in legs[::-1]), or_, initial=0)]
        done = [route.behind, *route.points[:first]]
        to_visit, rest = list(route.points[first:end]), list(route.points[end:])
        while to_visit:
            count = 2 if len(to_visit) > 1 and self._rng.random() < 0.4 else 1
            run, after = to_visit[:count], [*to_visit[count : count + 2], *rest[:2]][:2]
            better = run
            if not any(point in route.stops for point in run):
                later = max(len(to_visit) - count - 1 + bool(rest), 0)
                better = self._best(done[-2:], run, after, unseen & ~by_the_last[later], len(done))
                yield
            del to_visit[: 1 if better == run else count]
            for point in run[:1] if better == run else better:
                done.append(point)
                unseen &= ~route.shows(*done[-3:]).counted_from(base) if len(done) > 3 else -1
        return route.through([*done[1:], *rest])

    def _span(self, around: Cells | None) -> tuple[int, int]:
        """Return the first waypoint to visit, and the one after the last."""
        route = self._route
        first, end = route.fixed, len(route.points) - route.closed
        if around and (near := [k for k, leg in enumerate(route.legs) if around & leg]):
            first, end = max(near[0] - 1, first), min(near[-1] + 4, end)
        if end - first > _WAYPOINTS:
            drawn = self._rng.randrange(first - _WAYPOINTS // 2, end)
            first = min(max(drawn, first), end - _WAYPOINTS)
        return first, min(end, first + _WAYPOINTS)

    def _best(self, before: Run, run: Run, after: Run, needed: int, place: int) -> Run:
        """Try some changes to a run, which has two points before it and up to two after."""
        terrain, route, base = self._terrain, self._route, self._base
        lead = before if place > 2 else before[1:]  # the first is no waypoint at the route's head
        if self._by_legs and len(lead) > 1:
            needed &= ~terrain.sees(*lead).counted_from(base)

        def seconds(points: Run, leg: Callable[[complex, complex], float]) -> float:
            chain = [*before, *points, *after]
            legs = map(leg, chain[1:], [*points, *after[:1]])
            return sum(map(terrain.corner, chain, chain[1:], chain[2:])) + sum(legs)

        def fine(points: Run) -> float:
            if self._by_legs:
                shown = map(terrain.sees, [before[1], *points], [*points, *after[:1]])
            else:
                chain = [*lead, *points, *after]
                shown = map(
                    route.shows, chain, chain[1:], chain[2:] + chain[-1:] * (len(after) < 2)
                )
            left = needed
            for cells in shown:
                left ^= left & cells.counted_from(base)
            return self._price * max(left.bit_count() - self._spare, 0)

        energy = seconds(run, terrain.cost) + fine(run)
        for attempt in range(_TRIES):
            points = self._changed(before[1], run, after) if attempt else run[1:]
            if not attempt and self._ends_a_lane(before[1], run + after):
                continue
            ends = [before[1], *after[:1]]
            if points is None or len({*ends, *points}) < len(ends) + len(points):
                continue
            allowed = energy - self._heat * math.log(1 - self._rng.random())
            allowed += 1e-6 if len(points) < len(run) else -1e-6
            # The cheapest test comes first.
            if (least := seconds(points, terrain.least_seconds)) >= allowed:
                continue
            if least + (paid := fine(points)) >= allowed:
                continue
            if (new_energy := seconds(points, terrain.cost) + paid) < allowed:
                run, energy = points, new_energy
                if not run:
                    break
        return run

    def _slid(self, before: complex, run: Run, after: Run, steps: Run) -> Run | None:
        """Move a drone's points along the lanes, unless a turn would grow into a lane."""
        terrain, sweeps = self._terrain, self._terrain.sweeps
        along = cmath.rect(terrain.grid.cell, terrain.map.mission.lane_angle)
        slid = [
            at + along * round((step / along).real) for at, step in zip(run, steps, strict=True)
        ]
        old, new = (pairwise([before, *points, *after[:1]]) for points in (run, slid))
        for (a, b), (start, end) in zip(old, new, strict=True):
            longest = max(abs(b - a), _LONGEST_TURN * sweeps.swath * terrain.grid.cell)
            if abs(end - start) > longest and not sweeps.is_lane(start, end):
                return None
        return slid if slid != run and None not in map(terrain.nearest, slid) else None

    def _ends_a_lane(self, before: complex, onward: Run) -> bool:
        is_lane = self._terrain.is_lane
        return len(onward) > 1 and is_lane(before, onward[0]) != is_lane(*onward[:2])

    def _changed(self, before: complex, run: Run, after: Run) -> Run | None:
        """Return a run with a random change, if the robot can stand at all its points."""
        terrain, draw = self._terrain, self._rng.random
        kind, k, cell = draw(), int(draw() * len(run)), terrain.grid.cell
        cells = 0.8 + draw() + draw() ** 4 * terrain.sweeps.swath / 4
        step, at = cmath.rect(cells * cell, math.tau * draw()), run[k]
        last, onward = [before, *run][k], [*run, *after, at][k + 1]
        if terrain.map.spec.flying:
            return self._slid(
                before, run, after, [step * (j == k or kind < 0.5) for j in range(len(run))]
            )
        if kind < 0.1:  # merge
            points = [sum(run) / len(run) + step]
        elif kind < 0.22 and len(run) < 3:  # bevel the corner
            ends = (cmath.rect(abs(step) + cell, cmath.phase(to - at)) for to in (last, onward))
            points = [*run[:k], *(at + end + step / 2 for end in ends), *run[k + 1 :]]
        elif kind < 0.3 and len(run) < 3:  # bend the leg before it
            points = [*run[:k], last + (at - last) * draw() + step, *run[k:]]
        elif kind < 0.5:  # slide along a leg
            leg = (last if draw() < 0.5 else onward) - at
            points = [*run[:k], at + leg * (0.7 * draw() - 0.2), *run[k + 1 :]]
        else:  # shift one point, or all
            points = [point + step * (j == k or kind < 0.72) for j, point in enumerate(run)]
        placed = [point if point in run else terrain.nearest(point) for point in points]
        changed = [point for point in placed if point is not None]
        return changed if len(changed) == len(placed) and changed != run else None
