"""Drive home, and give way to those who do.

This is prioritized planning, with the priority inheritance of PIBT (Okumura et al., 2022) on
continuous ways. The priority is the docks' rank, so a dead end is filled from the back. Each robot
tells its *way* in its beacons, and at each step:

1. It plans its way. That leads over another robot's home only if there is no other, so a robot
   at home has to move only for one that needs its place.
2. It drives as far as it can without stopping on, or being caught on, a higher robot's way.
3. If it is on such a way already, or a higher robot's home would shut it out, it makes for a
   *refuge*. The *way aside* to there inherits the higher robot's priority, and whoever stands on it
   gives way in turn: even that robot itself, which is how two change places in a dead end.

The first robot that is not home waits only for those who clear its way, and the rank lets it pass
all who are home before it. So it arrives, and the next is first. A working robot only gives way,
until one that is at home, or waits to go there, holds it up. It then passes that one on an
*errand*, which comes before all ways home.

All this only chooses where to drive. The fences keep robots apart, whatever is heard or lost.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rag_ros.maps import ways
from rag_ros.maps.robot_map import RobotMap
from rag_ros.maps.ways import Way
from rag_ros.messages.records import HOMEWARD, Action, Beacon, Briefing, Teammate
from rag_ros.robot.planning.moves import action_along
from rag_ros.robot.planning.standoffs import Headway
from rag_ros.robot.planning.wayfinder import Avoided, Wayfinder, place_of
from rag_ros.scenario.geometry import Pose

MAX_WAY_POINTS = 24  # in a beacon
# The least priority comes first. Robots lie `_RANK` apart, with the ways aside for each around it.
_RANK, _OVERRULE = 1024, 8
_INSISTING, _ERRANDS, _HOMING, _WORKING = 0, _RANK, _RANK * 2**16, 2**31
_HEAD_START = 2.0  # steps by which a robot must beat a higher one to cross its way
_WARNING = 3.0  # steps before a higher robot arrives at which a working one gives way
# Steps without headway, after which a robot makes do with the rim of its home, insists on its
# way, and stops holding the others up.
_MAKE_DO, _INSIST, _GIVE_UP = 2, 3, 15
_MOST_INSISTED = 20  # or robots whose margins have outgrown their docks would take turns forever
_NOWHERE: Way = np.zeros(0, complex)


@dataclass(frozen=True, eq=False)
class _Claim:
    """A teammate's way, or its way aside."""

    priority: int
    aside: bool
    mate: Teammate
    way: Way

    @property
    def key(self) -> tuple[int, bool]:
        """What stays the same from step to step."""
        return self.mate.robot, self.aside


class RightOfWay:
    """One robot's part in it. All that it decides follows from its briefings."""

    def __init__(self, own: RobotMap) -> None:
        self._way = self._aside = _NOWHERE  # the way begins where the way aside ends
        self._inherited = _WORKING  # the priority of the way aside
        self.no_way_home = False
        self._map, self._mission, self._me = own, own.mission, own.robot
        self._finder = Wayfinder(own)
        self._headway = Headway(self._finder.room / 2)
        self._here, self._priority = 0j, _WORKING
        self._insisted = 0  # steps, on this trip
        self._errand: complex | None = None
        self._pushers: set[tuple[int, bool]] = set()  # the claims that it has moved aside for
        self._fled: list[int] = []  # the pushers for which its refuge was chosen
        self._cleared: int | None = None  # how many claims that is off, if it could not be off all

    def action(self, briefing: Briefing, chosen: Action | None, free: bool) -> Action | None:
        """Return this step's one option, or None if that is not for the right of way to say.

        `chosen` is the last step's action if that was for work, and `free` says that it may drive.
        """
        start = briefing.start or briefing.pose
        self._here = complex(start.x, start.y)
        self._headway.update(briefing.pose)
        self._review_errand(briefing, chosen)
        if not briefing.homing and self._errand is None:
            self._insisted = 0
        drive = None
        if free and (briefing.homing or briefing.teammates):
            drive = self._decide(briefing)
        gives_up = self._headway.held_up > _GIVE_UP
        if drive is None or gives_up:
            self._way = self._aside = _NOWHERE
            self.no_way_home = briefing.homing and gives_up
        self._headway.means_to_move = drive is not None and len(drive) > 1
        return None if drive is None else action_along(self._map, start, drive)

    def told_in(self, beacon: Beacon) -> Beacon:
        """Return a beacon with the robot's ways."""
        if not (len(self._way) or len(self._aside)):
            return beacon
        way, aside = _as_poses(self._way), _as_poses(self._aside)
        return replace(beacon, way=way, way_aside=aside, inherited=self._inherited)

    def _decide(self, briefing: Briefing) -> Way | None:
        """Choose the robot's ways, and return what it drives now."""
        self._priority = self._priority_of(self._me, briefing.homing)
        if not briefing.homing and self._errand is None:
            self._priority = _WORKING
        higher = [mate for mate in briefing.teammates if self._rank(mate) < self._priority]
        # A robot that stands looks for a better way now and then.
        self._finder.look(briefing, higher, afresh=self._headway.still % 3 == 2)
        goal = self._finder.berth() if briefing.homing else self._errand
        way = self._plan(briefing, goal)
        claims = self._claims(briefing, idle=len(way) == 1)
        self._pushers &= {claim.key for claim in claims if self._will_pass(claim)}

        drive, under = self._free_part(way, claims)
        pushers = {claim.key for claim in under if self._comes_first(claim)}
        shutters = self._finder.homes_on(way)
        if pushers or shutters:
            self._pushers |= pushers
            return self._move_aside(way, goal, claims, shutters)
        self._way, self._aside = way if len(way) > 1 else _NOWHERE, _NOWHERE
        if self._headway.held_up >= _INSIST and len(drive) > 1 and self._insisted < _MOST_INSISTED:
            self._insisted += 1
            self._aside, self._inherited = drive, _INSISTING  # somebody stands a little too near
        return None if self._is_busy() else drive

    def _is_busy(self) -> bool:
        """Tell whether the robot works, and waits for nobody to pass."""
        return self._priority == _WORKING and not self._pushers

    def _priority_of(self, robot: int, homing: bool) -> int:
        if homing:
            return _HOMING + _RANK * self._mission.docks.rank(robot)
        return _ERRANDS + _RANK * robot

    def _rank(self, mate: Teammate) -> int:
        return self._priority_of(mate.robot, mate.state in HOMEWARD)

    def _review_errand(self, briefing: Briefing, chosen: Action | None) -> None:
        if self._errand is not None:
            arrived = abs(self._errand - self._here) <= self._finder.near_enough
            if arrived or briefing.homing or self._headway.held_up >= _GIVE_UP:
                self._errand = None
        elif chosen is not None and self._headway.still and not briefing.homing:
            path = np.append(self._here, _as_way(chosen.path[1:] or [chosen.goal]))
            ahead = ways.head(path, self._mission.step_length(self._me))
            for mate in (each for each in briefing.teammates if each.state in HOMEWARD):
                if not mate.moving and self._comes_near(ahead, place_of(mate), mate.gap):
                    self._errand = complex(path[-1])

    def _plan(self, briefing: Briefing, goal: complex | None) -> Way:
        """Return the way from here; only its first point if there is nowhere to go."""
        way, self.no_way_home = None, False
        if goal is not None and not self._is_docked(briefing, goal):
            way = self._finder.way(self._here, goal, self._way)
            self.no_way_home = briefing.homing and way is None
            way = self._finder.way_out() if self.no_way_home else way
        if way is None:
            self._errand = None
        return np.array([self._here]) if way is None else way

    def _is_docked(self, briefing: Briefing, berth: complex) -> bool:
        """Tell whether the robot is at home, and has got as near to its middle as it will."""
        if briefing.speed or not (briefing.homing and self._map.is_home(briefing.pose)):
            return False
        centered = abs(self._here - berth) <= self._finder.near_enough
        return centered or self._headway.still >= _MAKE_DO or not len(self._way)

    def _claims(self, briefing: Briefing, idle: bool) -> list[_Claim]:
        """Return the ways to keep off, the first in priority first. An idle robot comes last."""
        claims = []
        for mate in briefing.teammates:
            way, aside, place = _as_way(mate.way), _as_way(mate.way_aside), place_of(mate)
            for_a_higher = mate.inherited < self._priority + _RANK / 2  # or for us
            binds = idle or for_a_higher or (mate.robot, True) in self._pushers
            if len(aside) and binds:
                claims.append(_Claim(mate.inherited, True, mate, ways.rest(aside, place)))
            if len(way) and self._rank(mate) < self._priority:
                way = way if len(aside) else ways.rest(way, place)
                claims.append(_Claim(self._rank(mate), False, mate, way))
        return sorted(claims, key=lambda claim: (claim.priority, claim.aside))

    def _free_part(self, way: Way, claims: list[_Claim]) -> tuple[Way, list[_Claim]]:
        """Return the part of a way to drive now, and the claims that the robot must get off."""
        if not claims:
            return way, []
        mission, room = self._mission, self._finder.room
        points, along = ways.points_along(way, min(claim.mate.gap for claim in claims) / 3)
        steps = along / mission.step_length(self._me)
        steps[-1] = _WARNING if self._is_busy() else math.inf  # for so long it stays there
        claimed, late, under = np.zeros(len(points), bool), np.zeros(len(points), bool), []
        for claim in claims:
            distances, ahead = ways.locate(points, claim.way)
            gap = claim.mate.gap
            leaving = room / 2 if len(self._aside) else 0.0  # it gets well clear before it stops
            on_it = self._comes_near(claim.way, self._here, gap + leaving)
            near = distances < (gap + room if on_it else min(gap + room, distances[0] - room / 10))
            # One that is on the way already need only stay ahead.
            head_start = _HEAD_START * ~np.logical_and.accumulate(near)
            caught = near & (ahead / mission.step_length(claim.mate.robot) < steps + head_start)
            claimed, late = claimed | near, late | caught
            under += [claim] if on_it else []
        if not late.any():
            return way, []
        free = np.flatnonzero(~claimed[: late.argmax()])
        return (ways.head(way, along[free[-1]]), []) if len(free) else (way[:1], under)

    def _comes_first(self, claim: _Claim) -> bool:
        """Of two robots that move aside across each other, only one gives way."""
        if claim.aside and len(self._aside) and claim.key not in self._pushers:
            return (claim.priority, claim.mate.robot) < (self._inherited, self._me)
        return True

    def _comes_near(self, way: Way, point: complex, gap: float) -> bool:
        """Tell whether a way comes within a gap of a point, and nearer than where it begins."""
        distance = ways.locate(np.array([point]), way)[0][0]
        return bool(distance < min(gap - 1e-3, abs(way[0] - point) - self._finder.room / 10))

    def _corners(self, pusher: _Claim, aside: Way) -> bool:
        """Tell whether a way aside leads through the very robot that it is for."""
        return self._comes_near(aside, place_of(pusher.mate), pusher.mate.gap)

    def _will_pass(self, claim: _Claim) -> bool:
        return self._comes_near(claim.way, self._here, 3 * claim.mate.gap)

    def _move_aside(
        self, way: Way, goal: complex | None, claims: list[_Claim], shutters: list[Teammate]
    ) -> Way:
        """Choose a refuge and the way on from it, and inherit a priority."""
        pushers = [claim for claim in claims if claim.key in self._pushers]
        # Each ranks just after its pusher, and before those whose homes it has to pass.
        priority = min(
            [claim.priority + 1 for claim in pushers]
            + [self._rank(mate) - _OVERRULE for mate in shutters]
        )
        needed = [
            claim
            for claim in claims
            if claim in pushers or claim.priority < priority + (0 if claim.aside else _RANK / 2)
        ]
        aside = self._refuge(goal, claims, needed, pushers)
        if aside is None:  # all that it can do for the others is to get on
            self._way = self._aside = way if len(way) > 1 else _NOWHERE
            aside = way
        else:
            onward = None if goal is None else self._finder.way(complex(aside[-1]), goal, self._way)
            self._way, self._aside = _NOWHERE if onward is None else onward, aside
        for claim in reversed(pushers):  # one that is cornered makes its pusher back out
            if self._corners(claim, aside) and claim.priority <= priority:
                priority = claim.priority - _OVERRULE
        self._inherited = min(max(priority, _INSISTING), _WORKING)
        return aside

    def _refuge(
        self,
        goal: complex | None,
        claims: list[_Claim],
        needed: list[_Claim],
        pushers: list[_Claim],
    ) -> Way | None:
        """Return the way to a refuge. The last is kept while it serves, as others plan by it."""
        fled, aside = list(dict.fromkeys(claim.mate.robot for claim in pushers)), None
        if set(fled) <= set(self._fled):
            # Of two that make for one refuge, the one that is listed later looks again.
            taken = [
                (c.way[-1:], c.mate.gap) for c in claims if c.aside and c.mate.robot < self._me
            ]
            avoided = [*_avoided(needed[: self._cleared]), *taken]
            aside = self._finder.way_aside(self._aside, avoided, fled)
        if aside is None:
            wished = [claim for claim in claims if claim not in needed]
            aside, count = self._finder.refuge(goal, _avoided(needed), _avoided(wished), fled)
            first = pushers[0] if pushers else None
            if aside is not None and first and first.aside and self._corners(first, aside):
                # That robot cannot back out either, so any place off its way must do for now.
                back, _ = self._finder.refuge(None, _avoided([first]), _avoided(needed), fled)
                if back is not None and not self._corners(first, back):
                    aside, count = back, int(needed[0] is first)
            self._fled, self._cleared = fled, count if count < len(needed) else None
        return aside


def _avoided(claims: list[_Claim]) -> Avoided:
    return [(claim.way, claim.mate.gap) for claim in claims]


def _as_way(poses: Sequence[Pose]) -> Way:
    """Return the places of some poses."""
    return np.array([complex(pose.x, pose.y) for pose in poses])


def _as_poses(way: Way) -> tuple[Pose, ...]:
    """Return as much of a way as a beacon carries."""
    return tuple([Pose(point.real, point.imag) for point in way[:MAX_WAY_POINTS].tolist()])
