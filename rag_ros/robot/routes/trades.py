"""Find a stretch of a neighbor's route that is worth taking over.

A trade must lower a high norm of the two finish times. That is nearly the later one, but of two
trades that leave it alike, the one with less driving wins.
"""

from __future__ import annotations

import random
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from rag_ros.maps.cells import Cells
from rag_ros.maps.mission import Mission
from rag_ros.maps.ways import Way, milestones
from rag_ros.messages.records import Work
from rag_ros.robot.routes import Searching
from rag_ros.robot.routes.annealing import Goal, tightened
from rag_ros.robot.routes.drafts import redrafted, urgent
from rag_ros.robot.routes.route import Route
from rag_ros.robot.routes.viewpoints import Run

MAX_WAYPOINTS = 256  # in a message
_NORM = 16
_LEAST_STEPS, _LEAST_SHARE = 0.3, 0.002  # that a trade must save, together
_LEAST_IN_THE_AIR = 0.04  # for drones to leave their own blocks
_LEAST_OVERLAP = 0.03  # of a neighbor's cells, that are worth a claim if our route shows them
_HANDOVER_STEPS = 4  # until a neighbor has heard of a trade, and changed its course
_ENDS = 20  # waypoints of each route at which a stretch may begin or go in
_TRIED, _SHORTLIST = 3, 12  # of the stretches that look best as the crow flies
_SLOWEST = 3.0  # times as long as at full speed, that a route can take
_SLACK = 0.15  # of a detour, that tightening is likely to take out
_DETOURS = 6  # that a stretch may need, where our camera sees less than theirs


class Partner(NamedTuple):
    """What a neighbor has said of its work."""

    robot: int
    number: int
    seconds: float
    points: Way
    cells: Cells

    @classmethod
    def of(cls, mission: Mission, robot: int, work: Work) -> Partner:
        """Read a message."""
        points = mission.grid.points(np.frombuffer(work.route, "<u4").astype(np.intp))
        cells = Cells.decode(work.cells, mission.coverable.size)
        return cls(robot, work.number, work.seconds, points, cells)


class Trade(NamedTuple):
    """Our route with some cells of a neighbor's."""

    giver: int
    cells: Cells
    route: Route


class _Stretch(NamedTuple):
    first: int  # it lies between these waypoints of theirs; one past the end takes their tail
    last: int
    after: int  # the waypoint of ours
    direction: int


def best_trade(
    route: Route, goal: Goal, partner: Partner, rng: random.Random
) -> Searching[Trade | None]:
    """Search for a trade with a neighbor that finishes later."""
    terrain = route.terrain
    before = _norm(route.seconds, partner.seconds)
    least = _LEAST_IN_THE_AIR if terrain.map.spec.flying else _LEAST_SHARE
    enough = before * (1 - least) - _LEAST_STEPS * terrain.period
    for stretch in _stretches(route, goal, partner, enough, rng):
        run = _run(route, partner, stretch)
        longer, shorter = (
            run and route.spliced(stretch.after, run),
            _without(route, partner, stretch),
        )
        yield
        if not longer or shorter is None:
            continue
        theirs = partner.seconds * milestones(shorter)[-1] / milestones(partner.points)[-1]
        if _norm(longer.seconds - _SLACK * (longer.seconds - route.seconds), theirs) > enough:
            continue
        sweeps = terrain.map.mission.sweeps(partner.robot)
        shown, kept = (
            Cells.union(sweeps.leg(*leg) for leg in pairwise(way.tolist()))
            for way in (partner.points[stretch.first : stretch.last + 1], shorter)
        )
        cells = (partner.cells & shown) - kept
        if not cells or (urgent(terrain.map.mission, cells) and len(route.points) > route.fixed):
            continue  # what is urgent would come later with us
        both = Goal(goal.cells | cells, goal.spare)
        if terrain.map.spec.flying:  # waypoints come by the cell, which is too rough for lanes
            longer, _ = yield from redrafted(route, both, rng)
        else:
            longer, _ = yield from longer.mended().filled(
                cells | goal.cells & route.seen, 0, _DETOURS
            )
        if not cells - longer.seen:
            longer = yield from tightened(longer, both, 2, rng, cells)
            if _norm(longer.seconds, theirs) <= enough:
                return Trade(partner.robot, partner.cells & longer.seen, longer)
        break
    # What our route shows anyway costs us nothing, and lets theirs pull tighter. Lanes cannot.
    overlap = partner.cells & route.seen
    if len(overlap) > _LEAST_OVERLAP * len(partner.cells) and not terrain.map.spec.flying:
        return Trade(partner.robot, overlap, route) if rng.random() < 0.5 else None
    return None


def _norm(ours: Any, theirs: Any) -> Any:
    return (ours**_NORM + np.maximum(theirs, 0.0) ** _NORM) ** (1 / _NORM)


def _run(route: Route, partner: Partner, stretch: _Stretch) -> Run:
    """Return the waypoints of a stretch, and of the long legs that lead into it and out."""
    points = partner.points[stretch.first : stretch.last + 1].tolist()
    swath = route.terrain.map.mission.swath(partner.robot)
    if stretch.last < len(partner.points) and abs(points[-1] - points[-2]) < swath:
        del points[-1]
    if abs(points[1] - points[0]) < swath:
        del points[0]
    ours = map(route.terrain.nearest, points[:: stretch.direction])
    return [point for point in ours if point is not None]


def _without(route: Route, partner: Partner, stretch: _Stretch) -> Way | None:
    """Return a neighbor's waypoints without a stretch, joined up as we would."""
    head, tail = partner.points[: stretch.first + 1], partner.points[stretch.last :]
    if not len(tail):
        return head
    start, end = (route.terrain.nearest(at) or at for at in map(complex, (head[-1], tail[0])))
    way = route.terrain.way(start, end)
    return None if way is None else np.concatenate([head, way[:-1], tail])


def _stretches(
    route: Route, goal: Goal, partner: Partner, enough: float, rng: random.Random
) -> list[_Stretch]:
    """Return some of the stretches that would be good enough if there were no walls."""
    terrain, mission = route.terrain, route.terrain.map.mission
    theirs, ours, marks = partner.points, np.array(route.points), milestones(partner.points)
    if len(theirs) < 2 or not marks[-1]:
        return []
    # In seconds to a meter. The time of a large share includes more than these waypoints.
    pace = min(partner.seconds / marks[-1], _SLOWEST / mission.mean_speed(partner.robot))
    wider = max(mission.swath(partner.robot) / mission.swath(terrain.map.robot), 1.0)
    own_pace = min(pace * mission.mean_speed(partner.robot), 1.3) * wider / terrain.speed

    ends = sorted(rng.sample(range(len(theirs)), min(_ENDS, len(theirs))))
    grids = np.meshgrid(ends, sorted({*ends, len(theirs) - route.closed}), indexing="ij")
    first, last = (each.ravel() for each in grids)
    begins = marks[np.minimum(first + 1, len(theirs) - 1)] * pace
    possible = (last > first + 1) & (begins > _HANDOVER_STEPS * terrain.period)
    first, last = first[possible], last[possible]
    end = np.minimum(last, len(theirs) - 1)
    saved = marks[end] - marks[first] - np.abs(theirs[end] - theirs[first]) * (last == end)

    pressing = urgent(mission, goal.cells)  # nothing goes in before that
    earliest = max(
        [route.fixed - 1, *(k + 1 for k, leg in enumerate(route.legs) if pressing & leg)]
    )
    places = np.arange(earliest, max(len(ours) - route.closed, earliest + 1))
    away = np.abs(np.subtract.outer(ours[places], theirs[ends])).min(axis=1)
    away[-1] = 0.0
    places = np.sort(places[np.argsort(away.round(6), kind="stable")[:_ENDS]])
    onward = np.minimum(places + 1, len(ours) - 1)
    meters = np.abs(np.subtract.outer(theirs, ours))
    rejoining = (meters[:, onward] - np.abs(ours[onward] - ours[places])) * (onward > places)
    forward, backward = (
        meters[enter][:, places] + rejoining[leave]
        for enter, leave in ((first + 1, last - 1), (last - 1, first + 1))
    )
    detours = np.hstack([forward, backward]).round(6)
    added = detours.min(axis=1) / terrain.speed + own_pace * (marks[last - 1] - marks[first + 1])
    norms = _norm(route.seconds + added, partner.seconds - pace * saved).round(6)
    best = [k for k in np.argsort(norms, kind="stable")[:_SHORTLIST] if norms[k] <= enough]
    # The very best may be behind a wall, step after step, so chance picks some others.
    ranks = {0, *(int(rng.random() ** 2 * len(best)) for _ in range(_TRIED - 1))} if best else ()
    stretches = []
    for k in (best[rank] for rank in sorted(ranks)):
        is_backward, place = divmod(int(detours[k].argmin()), len(places))
        stretches.append(_Stretch(first[k], last[k], int(places[place]), 1 - 2 * is_backward))
    return stretches
