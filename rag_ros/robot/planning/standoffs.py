"""Notice that a robot does not get on, and get it out of the way of others."""

from __future__ import annotations

import math
import random
from collections.abc import Sequence
from typing import NamedTuple

from rag_ros.maps.barriers import Barrier, Disc, barrier_of
from rag_ros.maps.robot_map import RobotMap
from rag_ros.maps.ways import displacement
from rag_ros.messages.records import Action, Briefing, Keepout
from rag_ros.robot.planning.moves import Moves
from rag_ros.scenario.geometry import Pose

_STUCK_BEFORE_RETREAT = 3
_LONGEST_RETREAT = 12
_NO_NEARER = 15  # steps in which a robot drives, but gets no nearer to its end
_SHUNNED_STEPS = 15
_BUMP_STEPS = 15  # for which a robot avoids a place where it hit something unseen
_TURNED = 0.3  # radians that count as headway


class Obstruction(NamedTuple):
    """What a way allows for."""

    closed: Sequence[Barrier]  # it never crosses these
    crowded: Sequence[Disc]  # it goes around these if it can


def crowding(pose: Pose, others: Sequence[Pose | Keepout]) -> float:
    """Return a number that falls as `pose` gets away from `others`."""
    return sum([1 / (math.hypot(pose.x - each.x, pose.y - each.y) + 1e-3) for each in others])


class Bumps:
    """The places where a robot has lately been blocked by something that is not on the map."""

    def __init__(self, radius: float) -> None:
        self.discs: dict[Disc, int] = {}  # with the step up to which each counts
        self._size = 2 * radius

    def update(self, briefing: Briefing, at: Pose) -> None:
        """Take in a step, for a robot at a pose."""
        self.discs = {disc: end for disc, end in self.discs.items() if end > briefing.step}
        if briefing.blocked:
            ahead = complex(math.cos(briefing.heading), math.sin(briefing.heading))
            disc = Disc(complex(at.x, at.y) + self._size * ahead, self._size)
            self.discs[disc] = briefing.step + _BUMP_STEPS


class Headway:
    """Counts the steps for which a robot has stayed within some meters, and not turned."""

    def __init__(self, meters: float) -> None:
        self.still = self.held_up = 0  # all such steps, and those in which it meant to move
        self.means_to_move = False
        self._meters = meters
        self._since: Pose | None = None

    def update(self, pose: Pose) -> None:
        """Take in a step's pose."""
        before = self._since or pose
        meters, angle = displacement(before, pose)
        moved = meters > self._meters or angle > _TURNED
        self._since = pose if moved else before
        self.still = 0 if moved else self.still + 1
        self.held_up = self.held_up + 1 if self.means_to_move and not moved else 0


class Standoffs:
    """A robot that is held up first plans around the others, and then backs off."""

    def __init__(self, own: RobotMap, moves: Moves) -> None:
        self._map, self._mission, self._moves = own, own.mission, moves
        self._move = own.mission.step_length(own.robot)
        self._pose: Pose | None = None
        self._stuck = self._wary = self._retreats = self._retreat_left = 0
        self._retreat_angle = 0.0
        self._nearest, self._no_nearer = math.inf, 0  # the least seconds left, and for how long
        self._shunned: dict[Disc, int] = {}  # robots that would not let it by, and until which step
        self._bumps = Bumps(own.spec.radius)

    @property
    def shuns(self) -> bool:
        """Whether it takes a way for closed only because a teammate has stood in it."""
        return bool(self._shunned)

    def update(self, briefing: Briefing, chosen: Action | None, useful: bool, left: float) -> None:
        """Take in how the robot fared with the action that it chose, and the seconds `left`."""
        pose, before, step = briefing.pose, self._pose, briefing.step
        self._pose, self._wary = pose, max(self._wary - 1, 0)
        self._shunned = {disc: end for disc, end in self._shunned.items() if end > step}
        self._bumps.update(briefing, pose)
        if chosen is None or before is None or briefing.held:
            return
        if useful:
            self._retreats = 0
        self._no_nearer += 1
        if useful or not left or left < self._nearest - self._mission.period / 2:
            self._nearest, self._no_nearer = left or math.inf, 0
        meant = math.hypot(chosen.goal.x - before.x, chosen.goal.y - before.y)
        moved, turned = displacement(before, pose)
        held_up = meant > self._move / 4 and moved < self._move / 10 and turned < 0.2
        if held_up or self._no_nearer > _NO_NEARER:
            self._stuck, self._wary = self._stuck + 1, 3
        elif not self._wary:
            self._stuck = 0

    def barriers(self, briefing: Briefing) -> list[Barrier]:
        """Return what one straight move must respect."""
        return [*map(barrier_of, briefing.keepouts), *self._bumps.discs]

    def obstruction(self, briefing: Briefing) -> Obstruction:
        """Return what paths allow for. A moving robot counts once it has been in the way."""
        room = self._map.margin + self._map.spec.radius / 4
        crowded = [
            Disc(complex(each.x, each.y), each.gap + room)
            for each in briefing.keepouts
            if each.live and (self._wary or each.spread < each.gap)
        ]
        closed = [barrier_of(each) for each in briefing.keepouts if not each.live]
        return Obstruction([*closed, *self._shunned], [*crowded, *self._bumps.discs])

    def retreat(self, briefing: Briefing, pose: Pose) -> Action | None:
        """Return the next move of a retreat from `pose`, if one is under way.

        Its length is random and grows with each failure, so that one of two robots that face
        each other ends up giving way for long enough.
        """
        if self._stuck >= _STUCK_BEFORE_RETREAT:
            seed = (self._mission.scenario.seed << 48) + (self._map.robot << 32) + briefing.step
            rng = random.Random(seed)
            self._retreats += 1
            self._retreat_left = rng.randint(0, min(2 * self._retreats, _LONGEST_RETREAT))
            self._retreat_angle = rng.uniform(-math.pi, math.pi)
            for each in self._close(briefing, pose) if self._retreats > 1 else ():
                self._shunned[Disc(complex(each.x, each.y), each.gap)] = (
                    briefing.step + _SHUNNED_STEPS
                )
            self._stuck, self._nearest = 0, math.inf
        if not self._retreat_left:
            return None
        self._retreat_left, self._wary = self._retreat_left - 1, 3
        angle = self._retreat_angle
        behind = Pose(pose.x - self._move * math.cos(angle), pose.y - self._move * math.sin(angle))
        action = self._away(briefing, pose, [*self._close(briefing, pose), behind])
        if (action.goal.x, action.goal.y) != (pose.x, pose.y):
            self._retreat_angle = math.atan2(action.goal.y - pose.y, action.goal.x - pose.x)
        return action

    def make_way(self, briefing: Briefing, pose: Pose) -> Action:
        """Stand still, unless another robot has come close and may need to pass."""
        close = [each for each in self._close(briefing, pose) if each.spread > each.gap / 10]
        return self._away(briefing, pose, close) if close else self._moves.stay(pose)

    def _close(self, briefing: Briefing, pose: Pose) -> list[Keepout]:
        return [
            each
            for each in briefing.keepouts
            if each.live and math.hypot(each.x - pose.x, each.y - pose.y) < each.gap + self._move
        ]

    def _away(self, briefing: Briefing, pose: Pose, others: Sequence[Pose | Keepout]) -> Action:
        moves = self._moves.all(pose, self.barriers(briefing))
        return min(moves, key=lambda each: crowding(each.goal, others))
