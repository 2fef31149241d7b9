"""A first route through some cells: lanes where the floor is wide, and viewpoints for the rest.

Several drafts are pulled tight, and the better half goes on, until one is left.
"""

from __future__ import annotations

import cmath
import math
import random
from itertools import groupby

import numpy as np

from rag_ros.maps.cells import Cells
from rag_ros.maps.lanes import Lanes
from rag_ros.maps.mission import Mission
from rag_ros.maps.robot_map import RobotMap
from rag_ros.maps.ways import milestones
from rag_ros.robot.routes import Searching, finish
from rag_ros.robot.routes.annealing import Goal, annealed, tightened
from rag_ros.robot.routes.ordering import joined
from rag_ros.robot.routes.route import Route
from rag_ros.robot.routes.terrain import Terrain
from rag_ros.robot.routes.viewpoints import Run, passing_looks

_DRAFTS, _PASSES = 8, 8  # for a share of the size that gains most by them
_SMALL, _LARGE = 7.0, 12.0  # squares of one swath; past these, the effort falls off
_HORIZON = 300  # squares of one swath that a route is planned for at a time
_HASTE = 2.0  # seconds of the whole route that it is worth to see all priority a second sooner


def from_the_start(
    own: RobotMap, goal: Goal, rng: random.Random, effort: float
) -> tuple[Route, Cells]:
    """Return a robot's first route, and the cells that it cannot show."""
    mission, spec = own.mission, own.spec
    start, patrols = mission.starts[own.robot], mission.scenario.memory == "fading"
    if not (patrols or spec.takes_photos):
        in_view = Cells.of(mission.view(start, spec.camera), own.sweeps.columns)
        goal = Goal(goal.cells - in_view, goal.spare)
    here = complex(start.x, start.y)
    empty = Route(Terrain(own), (here,), here - cmath.rect(spec.faces_ahead, start.yaw), patrols)
    return finish(drafted(empty, goal, rng, effort))


def drafted(
    start: Route, goal: Goal, rng: random.Random, effort: float
) -> Searching[tuple[Route, Cells]]:
    """Return a route that goes on from `start`, and the cells that none can show."""
    terrain, shut = start.terrain, Cells()
    if not goal.cells:
        return start, shut
    flying, size = terrain.map.spec.flying, len(goal.cells) / terrain.sweeps.swath**2
    effort *= min(size / _SMALL, 1) ** 3 * min(_LARGE / size, 1)
    kinds = 1 if flying else max(round(_DRAFTS * effort), 1 + (size > _LARGE))
    drafts = []
    for kind in range(kinds):
        runs = yield from _runs(terrain, goal.cells - shut, kind, rng)
        for groups in _orders(start, runs, goal.cells):
            draft = start
            for group in groups:
                draft = yield from joined(draft, group)
            draft, lost = yield from draft.filled(goal.cells - shut)
            drafts.append(draft)
            shut |= lost
    goal, passes = Goal(goal.cells - shut, goal.spare), max(round(_PASSES * min(3 * effort, 1)), 2)
    while True:
        for k, draft in enumerate(drafts):
            if flying:  # its lanes keep their shape, and so their overlap
                for _ in range(_PASSES):
                    draft = drafts[k] = yield from tightened(draft, goal, 1, rng)
            else:
                drafts[k] = yield from annealed(draft, goal, passes, rng)
        drafts.sort(key=lambda draft: round(draft.cost + _HASTE * _delay(draft, goal.cells), 6))
        if len(drafts) == 1 or flying:
            return drafts[0].in_short_legs(), shut
        drafts, passes = drafts[: len(drafts) // 2], 2 * passes


def redrafted(route: Route, goal: Goal, rng: random.Random) -> Searching[tuple[Route, Cells]]:
    """Return a quick draft that goes on from the settled part of a route."""
    settled = route.through(route.points[: route.fixed])
    return drafted(settled, Goal(goal.cells - settled.seen, goal.spare), rng, effort=0.0)


def past_the_horizon(own: RobotMap, cells: Cells, here: complex) -> Cells:
    """Return the cells that a route leaves for later: all but some lanes on the nearer side."""
    mission, most = own.mission, _HORIZON * own.sweeps.swath**2
    if len(cells) <= 2 * most:
        return Cells()
    first = urgent(mission, cells) or cells
    numbers, lanes = first.numbers(), mission.lanes_over(first, own.sweeps)
    strips, ours = lanes.places(mission.grid.points(numbers))[1], lanes.places(np.array(here))[1]
    if strips.max() - ours < ours - strips.min():
        strips = -strips
    last = np.sort(strips)[:most][-1]
    return cells - Cells.numbered(numbers[strips <= last])


def urgent(mission: Mission, cells: Cells) -> Cells:
    """Return those of some cells that are worth more than most of the area."""
    if mission.scenario.area.priority is None or mission.scenario.memory == "fading":
        return Cells()
    numbers = cells.numbers()
    return Cells.numbered(numbers[mission.weights.take(numbers) > mission.usual_weight])


def _delay(route: Route, cells: Cells) -> float:
    """Return the mean seconds, over all the cells' worth, for which urgent worth waits."""
    mission, left, waited = route.terrain.map.mission, urgent(route.terrain.map.mission, cells), 0.0
    if not left:
        return 0.0
    marks = milestones(np.array(route.points)) / route.terrain.speed
    for leg, seconds in zip(route.legs, (marks[:-1] + marks[1:]) / 2, strict=True):
        waited += (
            seconds * (mission.weights.take((left & leg).numbers()) - mission.usual_weight).sum()
        )
        left -= leg
    return float(waited / mission.weights.take(cells.numbers()).sum())


def _orders(start: Route, runs: list[Run], cells: Cells) -> list[list[list[Run]]]:
    """Return ways to group some runs: all as one, and by their priority if that differs."""
    terrain, pressing = start.terrain, urgent(start.terrain.map.mission, cells)
    if not pressing:
        return [[runs]]

    def priority(run: Run) -> float:
        shown = (pressing & terrain.sees(*run)).numbers()
        return float(terrain.map.mission.weights.take(shown).max(initial=0.0))

    ranked = sorted(runs, key=priority, reverse=True)
    tiers = groupby(ranked, key=lambda run: math.frexp(priority(run))[1] if priority(run) else None)
    return [[runs], [list(tier) for _, tier in tiers]]


def _runs(terrain: Terrain, cells: Cells, kind: int, rng: random.Random) -> Searching[list[Run]]:
    """Return runs that show nearly all of some cells: lanes along, lanes across, or none."""
    mission, runs = terrain.map.mission, []
    if not cells:
        return []
    if terrain.map.spec.flying:
        return _along(terrain, cells, mission.lanes_over(cells, terrain.sweeps))
    if kind % 3 < 2:
        angle = mission.lane_angle + kind % 3 * math.pi / 2
        leeway = rng.uniform(0.0, 0.6) if kind > 1 else 0.2  # annealing can widen a lane by bends
        lanes = Lanes.over(mission.grid, cells.numbers(), angle, terrain.sweeps.lane_width, leeway)
        runs = _along(terrain, cells, lanes)
        cells -= Cells.union(terrain.sees(*run) for run in runs)
    while cells := cells.trimmed():  # from the rim inward, where there is least choice
        yield
        cell = cells.first + (cells.bits.bit_length() - 1) * (rng.random() < 0.5)
        if looks := list(passing_looks(terrain, cell).values()):
            gains = [len(terrain.sees(*look) & cells) * rng.uniform(0.8, 1) for look in looks]
            runs.append(looks[gains.index(max(gains))])
            cells -= terrain.sees(*runs[-1])
        cells -= Cells(cell, 1)
    return runs


def _along(terrain: Terrain, cells: Cells, lanes: Lanes) -> list[Run]:
    """Return the stretches of lanes that are free, and have some of the cells to either side."""
    swath, runs = terrain.sweeps.swath, []
    for line in lanes.lines(terrain.grid.points(cells.numbers()), gap=2 * swath):
        free = terrain.is_roomy(line)
        for piece in np.split(line, np.flatnonzero(np.diff(free)) + 1)[int(not free[0]) :: 2]:
            ends = piece[[0, -1]].tolist()
            if len(piece) > swath / 2 and terrain.cost(*ends) < math.inf:
                runs.append(ends)
    return runs
