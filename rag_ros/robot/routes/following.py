"""What is left of a route after a step."""

from __future__ import annotations

import cmath
import math
from dataclasses import replace

import numpy as np

from rag_ros.maps import ways
from rag_ros.messages.records import Briefing
from rag_ros.robot.routes.route import Route
from rag_ros.robot.routes.viewpoints import Run

_FARTHEST = 2.5  # steps by which the beginning of a route can have moved on


def advanced(route: Route, lead: Run, briefing: Briefing) -> tuple[Route, Run]:
    """Return a route from where the next action begins, and its *lead*: the way to there.

    A robot that was held up may still be on the last lead. A patrol's route gets what has been
    passed at its end.
    """
    terrain, spec = route.terrain, route.terrain.map.spec
    start, pose = briefing.start or briefing.pose, briefing.pose
    here, heading = complex(start.x, start.y), cmath.rect(1.0, briefing.heading)
    lead = [] if route.closed else lead[:-1]
    way = np.array([*lead, *route.up_to_a_stop])
    ahead = _FARTHEST * terrain.speed * terrain.period + briefing.speed**2 / spec.acceleration
    leg, foot = ways.passing(way, here, heading, ways.milestones(way)[len(lead)] + ahead)
    passed, onward = [*way[: leg + 1].tolist(), foot], [*lead, *route.points][leg + 1 :]
    while not briefing.speed and onward and onward[0] not in route.stops:
        if abs(onward[0] - here) > spec.hardware.near_enough:
            break
        passed.append(foot := onward.pop(0))
    on_it = abs(foot - here) <= max(spec.hardware.near_enough, terrain.grid.cell / 4)
    way_back = [] if on_it or not onward else [foot]
    points = [here, *way_back, *onward]
    if route.closed and len(route.points) > 1:
        points = ways.corners([*points, *passed[1:-1], *way_back, here], keep=route.stops)
    turns_first = briefing.speed or spec.faces_ahead
    behind = here - heading * max(briefing.speed, terrain.grid.cell) if turns_first else here
    leg, foot = ways.passing(np.array(passed), complex(pose.x, pose.y), 0j, math.inf)
    lead = ways.distinct([foot, *passed[leg + 1 :]]) if briefing.speed and on_it else []
    return replace(route, behind=behind, fixed=1).through(points), lead
