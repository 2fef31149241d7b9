"""Drive home, and give way to those who do.

This is prioritized planning, with the priority inheritance of PIBT (Okumura et al., 2022) on
continuous ways. The docks' rank is the priority: a dead end is filled from the back. Each robot
tells its *way* in its beacons, and at each step:

1. It plans its way. That leads over another robot's home only if there is no other, so a robot
   at home has to move only for one that needs its place.
2. It drives as far as it can without stopping on, or being caught on, a way that outranks its own.
3. If it is on such a way already, or a higher robot's home would shut it out, it makes for a
   *refuge*. The *way aside* to there outranks all ways, so whoever stands on it gives way in turn,
   even the robot for which it clears. That is how two robots change places in a dead end.

The first robot that is not home waits only for ways aside, and can pass those who rank before it,
so it arrives; then the next is first. A working robot only gives way, until robots that are at
home or wait for theirs hold it up. It then passes them on an *errand*, which outranks them.

All this only chooses where to drive. The fences keep robots apart, whatever is heard or lost.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from rag_ros.maps import ways
from rag_ros.maps.barriers import Disc, HalfPlane, barrier_of
from rag_ros.maps.roadmap import Roadmap, Search, Tolls
from rag_ros.maps.ways import Way
from rag_ros.maps.world import World
from rag_ros.model.messages import HOMEWARD, STEPPING, Action, Briefing, Pose, State, Teammate
from rag_ros.robot.planning.driving import action_along, as_way

# What a meter through each place costs, in meters.
_EMPTY_HOME, _STANDING, _AT_HOME, _OUTRANKING = 3.0, 8.0, 1e3, 1e6
_HEAD_START = 2.0  # steps by which a robot must beat a higher one to cross its way
_WARNING = 3.0  # steps before a higher robot arrives at which a working one gives way
_PATIENCE = 3  # steps for which a robot is held up before it insists
_TURNED = 0.3  # radians that count as headway
_BUMP_STEPS = 15  # for which a robot avoids a place where it hit something unseen
_ERRAND_PATIENCE = 30  # steps without headway
_NOWHERE: Way = np.zeros(0, complex)


class _Claim(NamedTuple):
    """A teammate's way, which we must keep off."""

    mate: Teammate
    way: Way
    aside: bool


class RightOfWay:
    """One robot's part in it. All that it decides follows from its briefings."""

    def __init__(self, world: World, robot: int) -> None:
        self._world, self._me = world, robot
        self.way = self.way_aside = _NOWHERE  # the way begins where the way aside ends
        self.no_way_home = False
        self._errand: complex | None = None
        self._yields_to: set[int] = set()  # whose ways have made it move aside
        self._bumps: dict[Disc, int] = {}  # with the step up to which they count
        self._steps_still = self._steps_held_up = 0
        self._still_at: Pose | None = None
        self._meant_to_move = False
        self._here = self._home = complex(world.starts[robot].x, world.starts[robot].y)

    def action(self, briefing: Briefing, chosen: Action | None) -> Action | None:
        """Return this step's one option, or None if the robot is free to work.

        `chosen` is the last step's action, if that was for its work.
        """
        start = briefing.start or briefing.pose
        self._observe(briefing, complex(start.x, start.y))
        self._review_errand(briefing, chosen)
        goal = self._berth(briefing) if briefing.homing else self._errand
        claims = self._claims(briefing)
        if briefing.held or not (claims or goal is not None):
            self.way = self.way_aside = _NOWHERE
            self._yields_to, self.no_way_home = set(), False
            return None
        way = self._plan(briefing, goal)
        drive = self._as_far_as_free(briefing, way, claims)
        if drive is None or self._is_shut_out(briefing, way):
            drive = self._move_aside(briefing, goal, claims)
            if drive is None:  # there is no refuge, so the best is to get on
                drive = way
        else:
            self.way, self.way_aside = way if len(way) > 1 else _NOWHERE, _NOWHERE
            self._yields_to &= {claim.mate.robot for claim in claims if self._will_pass(claim)}
            if goal is None and not self._yields_to:
                return None
            if self._steps_held_up >= _PATIENCE and len(drive) > 1:
                self.way_aside = drive  # those who stand too near must give way, whatever their rank
        self._meant_to_move = len(drive) > 1
        return action_along(self._world, self._me, start, drive)

    @property
    def _roadmap(self) -> Roadmap:
        world = self._world
        return world.docks.roadmap(world.floors[self._me], world.robots[self._me].flying)

    @property
    def _room(self) -> float:
        return self._world.docks.room(self._world.floors[self._me])

    def _observe(self, briefing: Briefing, here: complex) -> None:
        before, pose = self._still_at or briefing.pose, briefing.pose
        moved = math.hypot(pose.x - before.x, pose.y - before.y) > self._room / 2
        moved |= abs(math.remainder(pose.yaw - before.yaw, math.tau)) > _TURNED
        self._still_at = pose if moved else before
        self._here, self._steps_still = here, 0 if moved else self._steps_still + 1
        held_up, self._meant_to_move = self._meant_to_move and not moved, False
        self._steps_held_up = self._steps_held_up + 1 if held_up else 0
        self._bumps = {disc: end for disc, end in self._bumps.items() if end > briefing.step}
        if briefing.blocked:
            size = 2 * self._world.robots[self._me].radius
            ahead = complex(math.cos(briefing.heading), math.sin(briefing.heading))
            self._bumps[Disc(here + size * ahead, size)] = briefing.step + _BUMP_STEPS

    def _berth(self, briefing: Briefing) -> complex:
        """Return the robot's home, shifted a little if a neighbor stands a little off its own."""
        berth, margin = self._home, self._world.scenario.safety.margin
        for mate in briefing.teammates * 2:
            away = berth - _place(mate)
            if mate.state == State.HOME and 0 < abs(away) < mate.gap + margin / 20:
                berth = _place(mate) + away / abs(away) * (mate.gap + margin / 20)
        return berth if abs(berth - self._home) <= 0.6 * margin else self._home

    def _review_errand(self, briefing: Briefing, chosen: Action | None) -> None:
        if self._errand is not None:
            arrived = abs(self._errand - self._here) <= self._near_enough
            if briefing.homing or arrived or self._steps_still > _ERRAND_PATIENCE:
                self._errand = None
        elif chosen is not None and self._steps_still and not briefing.homing:
            path = np.append(self._here, as_way(chosen.path[1:] or [chosen.goal]))
            ahead = ways.head(path, self._world.step_length(self._me))
            for mate in briefing.teammates:
                if mate.state in HOMEWARD and not mate.moving:
                    in_the_way = Tolls.of([(_place(mate), mate.gap, 1.0)]).leaving(self._here)
                    if in_the_way.dearest(ahead):
                        self._errand, self._steps_still = complex(path[-1]), 0

    @property
    def _near_enough(self) -> float:
        return 1.5 * self._world.robots[self._me].hardware.goal_tolerance + self._room / 5

    def _outranks_us(self, briefing: Briefing, mate: Teammate) -> bool:
        """Tell whether a teammate's way comes before ours."""
        if mate.state not in HOMEWARD:  # it is on an errand, if it has a way
            return self._errand is None or mate.robot < self._me
        if not briefing.homing:
            return self._errand is None
        return self._world.docks.rank(mate.robot) < self._world.docks.rank(self._me)

    def _claims(self, briefing: Briefing) -> list[_Claim]:
        claims = []
        for mate in briefing.teammates:
            if mate.way_aside:
                claims.append(_Claim(mate, ways.rest(as_way(mate.way_aside), _place(mate)), True))
            if mate.way and self._outranks_us(briefing, mate):
                way = as_way(mate.way)
                way = way if mate.way_aside else ways.rest(way, _place(mate))
                claims.append(_Claim(mate, way, False))
        return claims

    def _plan(self, briefing: Briefing, goal: complex | None) -> Way:
        """Return the way from here; only its first point if there is nowhere to go."""
        way, here = None, self._here
        if goal is not None and not self._is_docked(briefing):
            way = self._way_between(briefing, here, goal)
        self.no_way_home = briefing.homing and way is None and not self._is_docked(briefing)
        if way is None:
            self._errand = None
        return np.array([here]) if way is None else way

    def _is_docked(self, briefing: Briefing) -> bool:
        """Tell whether the robot is at home, and has got as near to its middle as it will."""
        if briefing.speed or not (briefing.homing and self._world.is_home(self._me, briefing.pose)):
            return False
        centered = abs(self._here - self._home) <= self._near_enough
        return centered or self._steps_still >= _PATIENCE - 1 or not len(self.way)

    def _way_between(self, briefing: Briefing, start: complex, goal: complex) -> Way | None:
        """Keep the last way unless another is better, for the others plan by it."""
        tolls = self._tolls(briefing)
        depths = [*(line.depth(goal) for line in tolls.lines), 0.0]
        depths += list((tolls.radii - np.abs(tolls.centers - goal))[np.isinf(tolls.factors)])
        if max(depths) > self._world.scenario.safety.margin / 2:
            return None
        tolls = tolls.leaving(start).leaving(goal)
        old = None
        if len(self.way) and abs(self.way[-1] - goal) <= self._room:
            old = self._continued(np.append(self.way[:-1], goal), start)
        price = math.inf if old is None else tolls.dearest(old)
        if price <= _EMPTY_HOME:
            return old
        new = self._roadmap.way(start, goal, tolls)
        return old if new is not None and price <= tolls.dearest(new) else new

    def _continued(self, way: Way, start: complex) -> Way | None:
        """Return the rest of a way for a robot at `start`, unless it has left it or is stuck."""
        left = ways.rest(way, start)
        if abs(left[0] - start) > self._near_enough + self._room / 2 or self._steps_still % 3 == 2:
            return None
        ahead = left[1:-1][np.abs(left[1:-1] - start) > self._near_enough]
        return np.concatenate([[start], ahead, way[-1:]])

    def _tolls(self, briefing: Briefing, fleeing: bool = False) -> Tolls:
        """Return what a way pays, or a way aside."""
        barriers = [barrier_of(each) for each in briefing.keepouts if not each.live]
        discs = [(*each, math.inf) for each in barriers if isinstance(each, Disc)]
        discs += [(*each, _AT_HOME) for each in self._bumps]
        for mate in briefing.teammates:
            home, place = complex(*self._world.start_points[mate.robot]), _place(mate)
            at_home = mate.state in HOMEWARD and not (mate.way or mate.way_aside or mate.moving)
            if mate.state not in STEPPING:
                discs.append((place, mate.gap, math.inf))
            elif fleeing and mate.robot in self._yields_to:
                discs.append((place, mate.gap, _OUTRANKING))
            elif at_home or fleeing or not mate.moving:
                discs.append((place, mate.gap, _AT_HOME if at_home else _STANDING))
            if mate.state in HOMEWARD and not fleeing:
                higher = self._outranks_us(briefing, mate)
                discs.append((home, mate.gap, _OUTRANKING if higher else _EMPTY_HOME))
        return Tolls.of(discs, [each for each in barriers if isinstance(each, HalfPlane)])

    def _is_shut_out(self, briefing: Briefing, way: Way) -> bool:
        """Tell whether a way leads over the home of a higher robot."""
        return len(way) > 1 and bool(
            self._higher_homes(briefing).leaving(way[0]).leaving(way[-1]).dearest(way)
        )

    def _higher_homes(self, briefing: Briefing) -> Tolls:
        mates = [each for each in briefing.teammates if each.state in HOMEWARD]
        return Tolls.of(
            [
                (complex(*self._world.start_points[mate.robot]), mate.gap, math.inf)
                for mate in mates
                if briefing.homing and self._outranks_us(briefing, mate)
            ]
        )

    def _as_far_as_free(self, briefing: Briefing, way: Way, claims: list[_Claim]) -> Way | None:
        """Return the part of a way to drive now, or None if the robot is in somebody's way."""
        if not claims:
            return way
        world = self._world
        points, along = ways.points_along(way, min(claim.mate.gap for claim in claims) / 3)
        steps = along / world.step_length(self._me)
        steps[-1] = math.inf  # there it stays
        if not (briefing.homing or self._errand is not None or self._yields_to):
            steps[-1] = _WARNING
        claimed, late = np.zeros(len(points), bool), np.zeros(len(points), bool)
        pushers = set()
        for claim in claims:
            distances, ahead = ways.locate(points, claim.way)
            on_it = self._is_on(claim, distances[0])
            clear = claim.mate.gap + self._room
            near = distances < (clear if on_it else min(clear, distances[0] - self._room / 10))
            # One that is on the way already need only stay ahead.
            head_start = _HEAD_START * ~np.logical_and.accumulate(near)
            caught = near & (ahead / world.step_length(claim.mate.robot) < steps + head_start)
            claimed, late = claimed | near, late | caught
            if on_it and caught.any():
                pushers.add(claim.mate.robot)
        if not late.any():
            return way
        free = np.flatnonzero(~claimed[: late.argmax()])
        if not len(free):
            self._yields_to |= pushers
            return None
        return ways.head(way, along[free[-1]])

    def _is_on(self, claim: _Claim, distance: float) -> bool:
        """Tell whether a way comes too near, and nearer than its robot is now."""
        gap = claim.mate.gap + (self._room / 2 if len(self.way_aside) else -1e-3)
        return bool(distance < min(gap, abs(claim.way[0] - self._here) - self._room / 10))

    def _will_pass(self, claim: _Claim) -> bool:
        """Tell whether a way has yet to go by the robot."""
        distance, ahead = ways.locate(np.array([self._here]), claim.way)
        return bool(distance[0] < 3 * claim.mate.gap and ahead[0] > 0)

    def _move_aside(
        self, briefing: Briefing, goal: complex | None, claims: list[_Claim]
    ) -> Way | None:
        """Return the way to a refuge, if there is any."""
        tolls = self._tolls(briefing, fleeing=True)
        # Of two that make for one refuge, the one that was pushed or is listed later looks again.
        binding = [
            claim
            for claim in claims
            if not claim.aside or claim.mate.robot in self._yields_to or claim.mate.robot < self._me
        ]
        aside = self._continued(self.way_aside, self._here) if len(self.way_aside) else None
        if (
            aside is None
            or abs(aside[-1] - self._here) <= self._near_enough
            or not self._are_refuges(briefing, aside[-1:], binding, self._room / 2)[0]
            or math.isinf(tolls.leaving(self._here).dearest(aside))
        ):
            aside = self._find_refuge(
                briefing, self._roadmap.search(self._here, tolls), goal, claims
            )
        onward = None
        if aside is not None and goal is not None:
            onward = self._way_between(briefing, complex(aside[-1]), goal)
        self.way_aside = _NOWHERE if aside is None else aside
        self.way = _NOWHERE if onward is None else onward
        return aside

    def _find_refuge(
        self, briefing: Briefing, search: Search, goal: complex | None, claims: list[_Claim]
    ) -> Way | None:
        """Return the way to a near place that is off all ways, and on this side of higher homes."""
        roadmap, costs = self._roadmap, search.costs
        if goal is not None:
            costs = costs + roadmap.search(goal, self._higher_homes(briefing)).costs / 2
        nodes = np.argsort(costs.round(6), kind="stable")[: np.isfinite(costs).sum()]
        gap = self._world.gap(self._me, self._me)
        for batch in np.array_split(nodes, len(nodes) // 400 + 1):
            found = batch[self._are_refuges(briefing, roadmap.points[batch], claims, self._room)]
            if len(found) and search.costs[found[0]] > _AT_HOME * self._room:
                # Whoever backs out for us needs room to get by, not just a place behind itself.
                found = nodes[np.flatnonzero(nodes == found[0])[0] :][:2000]
                points = roadmap.points[found]
                narrow = 20 * gap * (roadmap.floor.clearance(points) < gap)
                narrow[~self._are_refuges(briefing, points, claims, self._room)] = math.inf
                found = found[[(costs[found] + narrow).argmin()]]
            if len(found):
                return roadmap.way_to_node(search, int(found[0]))
        return None

    def _are_refuges(
        self, briefing: Briefing, points: Way, claims: list[_Claim], room: float
    ) -> np.ndarray:
        """Tell which points leave so much room to the claims, and to all who stand."""
        fine = np.ones(len(points), bool)
        for claim in claims:
            fine &= ways.locate(points, claim.way)[0] >= claim.mate.gap + room
        for mate in briefing.teammates:
            if not (mate.moving or mate.way_aside):
                fine &= np.abs(points - _place(mate)) >= mate.gap + room
        return fine


def _place(mate: Teammate) -> complex:
    return complex(mate.pose.x, mate.pose.y)
