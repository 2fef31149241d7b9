"""Find one robot's ways home and aside, among the teammates of one briefing, and drive them."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rag_ros.maps import ways
from rag_ros.maps.barriers import Disc, HalfPlane, barrier_of
from rag_ros.maps.roadmap import Tolls
from rag_ros.maps.robot_map import RobotMap
from rag_ros.maps.ways import Way
from rag_ros.messages.records import HOMEWARD, STEPPING, Briefing, State, Teammate
from rag_ros.robot.planning.standoffs import Bumps

# What a meter through each place costs, in meters.
_EMPTY_HOME, _STANDING, _AT_HOME, _LAST_RESORT = 3.0, 8.0, 1e3, 1e6
_REFUGES_TRIED = 1_500  # the nearest nodes
# Gaps of driving that it is worth not to move a second time, and to pass another in a wide place.
_SECOND_MOVE, _WIDE_PLACE = 6.0, 20.0

Avoided = Sequence[tuple[Way, float]]
"""Other robots' ways, each with the gap to keep from it."""
Fled = Sequence[int]
"""The robots for which one moves aside, the first in priority first."""


class Wayfinder:
    """Call `look` at each step, and then ask."""

    def __init__(self, own: RobotMap) -> None:
        self._map, self._mission, self.room = own, own.mission, own.floor.room
        self.near_enough = own.spec.hardware.near_enough + self.room / 5
        self._bumps = Bumps(own.spec.radius)
        self._closed: list[Disc | HalfPlane] = []
        self._mates: Sequence[Teammate] = ()
        self._higher: list[Teammate] = []  # those of them whose homes come before ours
        self._here, self._afresh = 0j, False

    def look(self, briefing: Briefing, higher: Sequence[Teammate], afresh: bool) -> None:
        """Take in a step. With `afresh`, no earlier way is kept."""
        start = briefing.start or briefing.pose
        self._here, self._afresh = complex(start.x, start.y), afresh
        self._mates = briefing.teammates
        self._higher = [mate for mate in higher if briefing.homing and mate.state in HOMEWARD]
        self._closed = [barrier_of(each) for each in briefing.keepouts if not each.live]
        self._bumps.update(briefing, start)

    def berth(self) -> complex:
        """Return the robot's home, shifted a little from a wall or a neighbor that is too near."""
        berth = home = complex(self._map.home.x, self._map.home.y)
        floor, margin = self._map.floor, self._map.margin
        if floor.clearance(np.array([home]))[0] < floor.needed:
            around = np.exp(1j * np.linspace(0, math.tau, 16, endpoint=False))
            outward = (around * floor.clearance(home + floor.radius * around)).sum()
            berth += outward / (abs(outward) + 1e-9) * margin / 3
        elif self._mission.docks.squeeze:  # it leaves room for those that come after it
            later = [berth - self._home(m.robot) for m in self._mates if m not in self._higher]
            away = sum(each / (abs(each) ** 3 + 1e-9) for each in later)
            berth += away / (abs(away) + 1e-9) * 0.7 * margin
        for mate in [mate for mate in self._mates if mate.state == State.HOME] * 2:
            away, gap = berth - place_of(mate), mate.gap + margin / 50
            if 0 < abs(away) < gap:
                berth = place_of(mate) + away / abs(away) * gap
        return berth if abs(berth - home) <= 0.85 * margin else home

    def way(self, start: complex, goal: complex, last: Way) -> Way | None:
        """Return the way to a goal, if any. The last is kept unless another is better."""
        tolls = self._tolls()
        if tolls.depth(goal) > self._map.margin / 2:
            return None
        tolls, old = tolls.leaving(start).leaving(goal), None
        if len(last) and abs(last[-1] - goal) <= self.room and not self._afresh:
            old = self._continued(np.append(last[:-1], goal), start)
        price = math.inf if old is None else tolls.dearest(old)
        if price <= _EMPTY_HOME:
            return old
        new = self._map.roadmap.way(start, goal, tolls)
        return old if new is not None and price <= tolls.dearest(new) else new

    def way_out(self) -> Way | None:
        """Return the way out of the closed discs that the robot is in, if any.

        The fence with a dead robot is lifted only once we are clear of where it may lie.
        """
        discs = [e for e in self._closed if isinstance(e, Disc) and e.depth(self._here) > 0]
        around = [(np.array([disc.center]), disc.radius) for disc in discs]
        return self.refuge(None, around, [], [])[0] if around else None

    def homes_on(self, way: Way) -> list[Teammate]:
        """Return the higher robots over whose homes a way leads."""
        entered = self._higher_homes().leaving(way[0]).leaving(way[-1]).entered(way)
        return [mate for mate, crossed in zip(self._higher, entered, strict=True) if crossed]

    def way_aside(self, last: Way, avoided: Avoided, fled: Fled) -> Way | None:
        """Return the way to the end of the last, unless that is reached or no refuge any more."""
        if not len(last) or abs(last[-1] - self._here) <= self.near_enough:
            return None
        if self._ways_cleared(last[-1:], avoided, self.room / 2)[0] < len(avoided):
            return None
        tolls, way = self._tolls(fled).leaving(self._here), self._continued(last, self._here)
        price = math.inf if way is None else tolls.dearest(way)
        if self._afresh and price >= _LAST_RESORT:
            return None
        if self._afresh or math.isinf(price):
            return self._map.roadmap.way(self._here, complex(last[-1]), tolls)
        return way

    def refuge(
        self, goal: complex | None, needed: Avoided, wished: Avoided, fled: Fled
    ) -> tuple[Way | None, int]:
        """Return the way to a near refuge, and how many of the first `needed` ways it is off.

        It is off the `wished` ways too, unless that is a long way round. No higher robot's home
        lies between it and the goal.
        """
        roadmap = self._map.roadmap
        search = roadmap.search(self._here, self._tolls(fled))
        costs = search.costs
        if goal is not None:
            onward = roadmap.search(goal, self._higher_homes()).costs
            # Where the roadmap is too coarse to show such a place, a pushed robot takes any.
            costs = costs + np.minimum(onward / 2, _LAST_RESORT**2 if fled else math.inf)
        count = min(int(np.isfinite(costs).sum()), _REFUGES_TRIED)
        nodes = np.argsort(costs.round(6), kind="stable")[:count]
        cleared = self._ways_cleared(roadmap.points[nodes], needed, self.room)
        most = int(cleared.max(initial=-1))
        if most < min(len(needed), 1):
            return None, 0
        nodes = nodes[cleared == most]
        points, costs = roadmap.points[nodes], costs[nodes]
        gap = self._map.gap(self._map.robot)
        for way, its_gap in wished:
            costs += _SECOND_MOVE * gap * (ways.locate(points, way)[0] < its_gap + self.room)
        if search.costs[nodes[0]] > _AT_HOME * self.room:
            # Whoever backs out for us must get past us, which a place just behind it never allows.
            costs += _WIDE_PLACE * gap * (roadmap.floor.clearance(points) < gap)
        return roadmap.way_to_node(search, int(nodes[costs.round(6).argmin()])), most

    def _home(self, robot: int) -> complex:
        start = self._mission.starts[robot]
        return complex(start.x, start.y)

    def _dock(self, mate: Teammate) -> tuple[complex, float]:
        return self._home(mate.robot), mate.gap - self._mission.docks.squeeze

    def _higher_homes(self) -> Tolls:
        return Tolls.of([(*self._dock(mate), math.inf) for mate in self._higher])

    def _tolls(self, fled: Fled | None = None) -> Tolls:
        """Return what a way pays, or a way aside from some robots."""
        discs = [(*each, math.inf) for each in self._closed if isinstance(each, Disc)]
        discs += [(*each, _AT_HOME) for each in self._bumps.discs]
        higher = {mate.robot for mate in self._higher}
        for mate in self._mates:
            body, homeward = (place_of(mate), mate.gap), mate.state in HOMEWARD
            if mate.state not in STEPPING:
                discs.append((*body, math.inf))
            elif fled and mate.robot in fled:
                discs.append((*body, _LAST_RESORT * (100 if mate.robot == fled[0] else 1)))
            elif homeward and not (mate.way or mate.way_aside or mate.moving):
                discs.append((*body, _AT_HOME))
            elif fled is not None or not mate.moving:
                discs.append((*body, _STANDING))
            if homeward and fled is None:
                toll = _LAST_RESORT if mate.robot in higher else _EMPTY_HOME
                discs.append((*self._dock(mate), toll))
        return Tolls.of(discs, [each for each in self._closed if isinstance(each, HalfPlane)])

    def _continued(self, way: Way, start: complex) -> Way | None:
        """Return the rest of a way for a robot at `start`, unless it has left the way."""
        left = ways.rest(way, start)
        if abs(left[0] - start) > self.near_enough + self.room / 2:
            return None
        corners = left[1:-1][np.abs(left[1:-1] - start) > self.near_enough]
        way = np.concatenate([[start], corners, way[-1:]])
        floor = self._map.floor
        least = min(floor.needed, floor.clearance(way[:2]).min())
        return way if floor.narrowest(way[:1], way[1:2])[0] >= least - 1e-6 else None

    def _ways_cleared(self, points: Way, avoided: Avoided, room: float) -> NDArray[np.int_]:
        """Return how many of the first ways each point leaves room; -1 where a robot stands."""
        fine = np.ones(len(points), bool)
        for mate in self._mates:
            if not (mate.moving or mate.way_aside):
                fine &= np.abs(points - place_of(mate)) >= mate.gap + room
        count = fine - 1
        for way, gap in avoided:
            fine[fine] = ways.locate(points[fine], way)[0] >= gap + room
            count += fine
        return count


def place_of(mate: Teammate) -> complex:
    """Return where a teammate would come to rest."""
    return complex(mate.pose.x, mate.pose.y)
