"""Where the other robots are, as far as beacons tell, and what follows for safety.

As each step begins, every peer gets one `Standing`, and `_RULES` says what that means for us:

    UNMET ---- any news ----> HEARD <---- any news ---- every other standing
                                | `safety.silence_steps` steps without news, in which we
                                v were in touch with the majority
                             STOPPED
                                | `safety.partition_steps` steps without news in all,
                                v or its goodbye; both also lead here from HEARD
                              DEAD

A robot moves only while it is in touch with most of the voters. So the smaller side of a
partition stands still, and the larger side is right to take it for STOPPED. docs/safety.md has
the whole argument.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from rag_ros.maps.world import World
from rag_ros.model.messages import Beacon, Keepout, Motion, Pose, Sighting

MAX_SIGHTINGS = 32
HEARTBEAT = 3.0  # the longest pause between two beacons, in seconds
_LOSS_MEMORY = 0.99
_LONGEST_GAP = 8  # a longer run of missed beacons is an outage, not loss


class Standing(Enum):
    """What we take a peer to be doing."""

    UNMET = auto()
    HEARD = auto()
    STOPPED = auto()
    DEAD = auto()


class _Rule(NamedTuple):
    may_move: bool  # its keepout grows by one move for each step without news
    may_vote: bool  # only the dead lose their vote: shrinking teams could each find a majority


_RULES = {
    Standing.UNMET: _Rule(may_move=False, may_vote=False),
    Standing.HEARD: _Rule(may_move=True, may_vote=True),
    Standing.STOPPED: _Rule(may_move=False, may_vote=True),
    Standing.DEAD: _Rule(may_move=False, may_vote=False),
}


@dataclass(slots=True)
class Peer:
    """What is known of one robot. Until there is news, it is taken to be at its start."""

    place: Sighting
    known: bool = False
    anchor: Sighting | None = None
    beacon: Beacon | None = None
    heard_at: float = -math.inf
    former_boot: int | None = None
    steps_unheard: int = 0
    steps_unheard_by_majority: int = 0  # those in which we were with the majority
    last_heard_of_us: float = math.inf  # the step of its last news of us, if it lists us
    votes: bool = False  # it was alive when we last had the majority
    asked_for: bool = False  # someone has older news of it than we do


@dataclass(frozen=True)
class Surroundings:
    """What a step's moves must respect."""

    keepouts: tuple[Keepout, ...]
    held: bool


class Peers:
    """The robots within the horizon. docs/safety.md has the argument for the rules."""

    def __init__(self, world: World, robot: int) -> None:
        """Start from the scenario's start poses."""
        self._world, self._me, self._safety = world, robot, world.scenario.safety
        self.home: Pose | None = None
        self._reported_loss = 0.0  # the worst that a peer has reported lately
        offsets = world.start_points - world.start_points[robot]
        near = np.flatnonzero(np.hypot(offsets[:, 0], offsets[:, 1]) <= world.horizon).tolist()
        self.table = {
            j: Peer(
                Sighting(
                    robot=j,
                    step=0,
                    motion=Motion.ANCHORED,
                    x=world.starts[j].x,
                    y=world.starts[j].y,
                    spread=0.0,
                )
            )
            for j in near
            if j != robot
        }
        self._lone = True
        self._patience = 2.5 * max(world.period, HEARTBEAT)
        self._steps = 0
        self._missed = self._counted = 0.0

    @property
    def loss(self) -> float:
        """The recent share of beacons that did not arrive."""
        loss = self._missed / (self._counted + 1)
        return loss if loss > 0.005 else 0.0

    @property
    def worst_loss(self) -> float:
        """The worse of our own loss and that which peers have reported lately."""
        return max(self.loss, self._reported_loss)

    def live(self, now: float) -> dict[int, Peer]:
        """Return the peers that have been heard lately and have not said goodbye."""
        since = now - self._patience
        return {
            j: peer
            for j, peer in self.table.items()
            if peer.heard_at > since and peer.place.motion != Motion.GONE
        }

    def is_outdated(self, beacon: Beacon, now: float) -> bool:
        """Tell whether a newer beacon of the same robot has overtaken this one."""
        peer = self.table.get(beacon.sender)
        if peer is None or peer.beacon is None or now - peer.heard_at > self._patience:
            return False
        if beacon.boot == peer.beacon.boot:
            return beacon.sequence <= peer.beacon.sequence
        return beacon.boot == peer.former_boot

    def hear(self, beacon: Beacon, now: float, pose: Pose | None, step: int) -> bool:
        """Take in a beacon that has passed screening; tell whether its sender has restarted."""
        self._lone = False
        place, peer = beacon.place, self.table.get(beacon.sender)
        if place is not None and self._is_beyond_horizon(place, pose):
            self.table.pop(beacon.sender, None)
            return False
        if peer is None:
            if place is None:
                return False
            peer = self.table[beacon.sender] = Peer(place)
        restarted = peer.beacon is not None and peer.beacon.boot != beacon.boot
        if peer.beacon is not None and not restarted:
            gap = beacon.sequence - peer.beacon.sequence - 1
            gap = gap if gap <= _LONGEST_GAP else 0
            self._missed = self._missed * _LOSS_MEMORY + gap
            self._counted = self._counted * _LOSS_MEMORY + gap + 1
        elif peer.beacon is not None:
            peer.former_boot = peer.beacon.boot
        peer.beacon, peer.heard_at = beacon, now
        if place is not None:
            self._update(peer, place, 0)
        if beacon.loss > self._reported_loss:
            self._reported_loss = beacon.loss
        peer.last_heard_of_us = math.inf
        for sighting in beacon.sightings:
            if sighting.robot == self._me:
                peer.last_heard_of_us = sighting.step
            else:
                self._hear_of(sighting, step)
        return restarted

    def sightings(self, step: int, pose: Pose) -> tuple[Sighting, ...]:
        """List the peers with no news of `step`, and those that others have lost."""
        listed = [p.place for p in self.table.values() if p.place.step < step or p.asked_for]
        if len(listed) > MAX_SIGHTINGS:
            listed.sort(key=lambda place: math.hypot(place.x - pose.x, place.y - pose.y))
        return tuple(listed[:MAX_SIGHTINGS])

    def is_missed(self, step: int) -> bool:
        """Tell whether a peer that has reached `step` says that it has no news of us for it."""
        return any(p.place.step == step and p.last_heard_of_us < step for p in self.table.values())

    def begin_step(self, step: int, anchor: Pose) -> Surroundings:
        """Age all news by one step, and return what this step's move must respect."""
        self._steps += 1
        self._reported_loss = self._reported_loss * 0.8 if self._reported_loss > 0.005 else 0.0
        if self._steps == 1:
            self._enroll_voters()
        majority = self._has_majority(step)
        if majority:
            self._enroll_voters()
        held = not majority
        keepouts: list[Keepout] = []
        for j, peer in self.table.items():
            peer.steps_unheard += 1
            if majority:
                peer.steps_unheard_by_majority += 1
            peer.asked_for = False
            if self._world.robots[j].flying == self._world.robots[self._me].flying:
                held |= self._add_keepouts(keepouts, j, peer, step, anchor)
        return Surroundings(tuple(keepouts), held)

    def nearest(self, pose: Pose, step: int, but: set[int]) -> float:
        """Bound from below the distance to the robots that may take `step`, other than `but`."""
        nearest = self._world.horizon
        for j, peer in self.table.items():
            if j not in but and peer.place.motion != Motion.GONE:
                place = peer.place
                if peer.anchor is not None and peer.anchor.step == step:
                    place, spread = peer.anchor, 0.0
                else:
                    spread = place.spread + max(peer.steps_unheard - 1, 0) * self._world.moves[j]
                nearest = min(nearest, math.hypot(place.x - pose.x, place.y - pose.y) - spread)
        return max(nearest, 0.0)

    def _update(self, peer: Peer, place: Sighting, age: int) -> None:
        peer.place, peer.known = place, True
        peer.steps_unheard = peer.steps_unheard_by_majority = age
        if place.motion == Motion.ANCHORED:
            peer.anchor = place

    def _hear_of(self, sighting: Sighting, step: int) -> None:
        peer = self.table.get(sighting.robot)
        if peer is None:
            # Beyond the horizon only robots that are long silent matter, as obstacles.
            if step - sighting.step <= self._safety.silence_steps:
                return
            peer = self.table[sighting.robot] = Peer(sighting, known=sighting.step > 0)
            peer.steps_unheard = peer.steps_unheard_by_majority = step - sighting.step
        theirs, ours = (sighting.step, sighting.motion), (peer.place.step, peer.place.motion)
        if theirs > ours and sighting.step <= step + 1:
            self._update(peer, sighting, max(step - sighting.step, 0))
        elif theirs < ours:
            peer.asked_for = True

    def _standing(self, peer: Peer) -> Standing:
        if not peer.known:
            return Standing.UNMET
        if peer.place.motion == Motion.GONE or peer.steps_unheard > self._safety.partition_steps:
            return Standing.DEAD
        if peer.steps_unheard_by_majority > self._safety.silence_steps:
            return Standing.STOPPED
        return Standing.HEARD

    def _rule(self, peer: Peer) -> _Rule:
        return _RULES[self._standing(peer)]

    def _enroll_voters(self) -> None:
        """Only a majority admits newcomers, or one could make a second majority behind a cut."""
        for peer in self.table.values():
            peer.votes = self._rule(peer).may_vote

    def _has_majority(self, step: int) -> bool:
        """Tell whether most live robots and we know each other's place; half needs the first."""
        team, in_touch = [self._me], [self._me]
        for j, peer in self.table.items():
            if peer.votes and self._rule(peer).may_vote:
                team.append(j)
                if peer.place.step == step and peer.last_heard_of_us >= step:
                    in_touch.append(j)
        votes = 2 * len(in_touch) - len(team)
        return votes > 0 or (votes == 0 and min(team) in in_touch)

    def _add_keepouts(
        self, keepouts: list[Keepout], j: int, peer: Peer, step: int, anchor: Pose
    ) -> bool:
        """Add the keepouts for one peer; tell whether it may be too close for any move."""
        world, place = self._world, peer.place
        gap = world.robots[j].radius + world.robots[self._me].radius + 2 * self._safety.margin
        move, own_move = world.moves[j], world.moves[self._me]
        last_heard_of_us = peer.last_heard_of_us

        early = self._lone or self._steps <= self._safety.partition_steps
        if early and self.home is not None and (not peer.known or last_heard_of_us == 0):
            # Robots that have never met share nothing but the starts, so they split by those.
            start = world.starts[j]
            keepouts.append(
                Keepout(
                    x=start.x,
                    y=start.y,
                    spread=0.0,
                    gap=gap,
                    yields=True,
                    own_x=self.home.x,
                    own_y=self.home.y,
                )
            )

        if peer.anchor is not None and peer.anchor.step == step and place.motion != Motion.GONE:
            place = peer.anchor
            # A peer that has long had no news of us may think that we stand somewhere else.
            if step - last_heard_of_us < self._safety.silence_steps:
                if math.hypot(place.x - anchor.x, place.y - anchor.y) < 2 * own_move + gap:
                    keepouts.append(
                        Keepout(
                            x=place.x,
                            y=place.y,
                            spread=0.0,
                            gap=gap,
                            yields=True,
                            own_x=anchor.x,
                            own_y=anchor.y,
                        )
                    )
                return False
            spread, may_move = move, True
        else:
            spread, may_move = place.spread, self._rule(peer).may_move
            if may_move:
                spread += peer.steps_unheard * move
        room = math.hypot(place.x - anchor.x, place.y - anchor.y) - spread - gap
        if room < own_move * (world.lookahead(self._me) + 1):
            keepouts.append(
                Keepout(
                    x=place.x,
                    y=place.y,
                    spread=spread,
                    gap=gap,
                    yields=False,
                    own_x=anchor.x,
                    own_y=anchor.y,
                )
            )
        return may_move and room < 0

    def _is_beyond_horizon(self, place: Sighting, pose: Pose | None) -> bool:
        horizon = self._world.horizon
        return pose is not None and math.hypot(place.x - pose.x, place.y - pose.y) > horizon
