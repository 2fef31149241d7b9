"""Keep track of the other robots, and of the fence with each, as far as beacons tell."""

from __future__ import annotations

import math
from collections.abc import Sequence

from rag_ros.maps.barriers import Barrier, Disc
from rag_ros.maps.world import CONTACT_TIME, World
from rag_ros.model.messages import Beacon, Fence, Motion, Pose, Sighting
from rag_ros.robot.team.first_lines import FirstLines
from rag_ros.robot.team.loss import LossMeter
from rag_ros.robot.team.separation import CLAIM_POINTS, Separation, Whereabouts
from rag_ros.robot.team.standing import RULES, Peer, Standing

MAX_SIGHTINGS, MAX_FENCES = 32, 6
HEARTBEAT = 3.0  # the longest pause between two beacons, in seconds
LAST_WORDS = 0.75  # a robot that fails is taken to have been heard within so many seconds
_LOST_AFTER = 2  # steps without news, after which we ask the others


class Peers:
    """The robots that are, or were, within the radio's range."""

    def __init__(self, world: World, robot: int, boot: int, own: Whereabouts) -> None:
        """Start from the scenario's start poses."""
        self._world, self._me, self._boot, self._own = world, robot, boot, own
        self._safety = world.scenario.safety
        self.loss = LossMeter()
        self.changed = False  # the barriers have; whoever reacts resets this
        self.has_news = False  # a word on a fence waits to go out
        self.table: dict[int, Peer] = {}  # all but those that have LEFT
        self.retired: dict[int, bool] = {}  # by the operator; True if it has been taken away
        self._left: dict[int, Peer] = {}
        self._here: complex | None = None
        self._first_lines = FirstLines(world, robot)
        self._has_heard = False
        self._patience = 2.5 * max(world.period, HEARTBEAT)

    def locate(self, pose: Pose, now: float) -> None:
        """Note where we are, and let go of the peers that have left the radio's range."""
        self._here = here = complex(pose.x, pose.y)
        if self._first_lines.locate(here, now):
            for j, peer in list(self.table.items()):
                if peer.standing is Standing.UNMET and peer.is_unreported:
                    del self.table[j]
        for j in self._first_lines.due(here):
            if j not in self.table and j not in self._left:
                self._meet_at_start(j, here, now)
        for j, peer in list(self.table.items()):
            if peer.standing is Standing.DEAD:
                self._lift_fence(j, peer)
            elif peer.leaving and now - peer.heard_at > CONTACT_TIME:
                self._stand(j, peer, Standing.LEFT)

    def live(self, now: float) -> dict[int, Peer]:
        """Return the peers that have been heard lately and have not said goodbye."""
        since = now - self._patience
        return {
            j: peer
            for j, peer in self.table.items()
            if peer.course and peer.heard_at > since and peer.standing is not Standing.DEAD
        }

    def is_outdated(self, beacon: Beacon, now: float) -> bool:
        """Tell whether a newer beacon of the same robot has overtaken this one."""
        peer = self.table.get(beacon.sender) or self._left.get(beacon.sender)
        if peer is None or peer.beacon is None:
            return False
        if beacon.boot == peer.beacon.boot:
            return beacon.sequence <= peer.beacon.sequence
        return beacon.boot == peer.former_boot and now - peer.heard_at <= self._patience

    def hear(self, beacon: Beacon, now: float, step: int) -> bool:
        """Take in a beacon that has passed validation; tell whether its sender has restarted."""
        j, here = beacon.sender, self._here
        self.retired.pop(j, None)  # it lives, even if it is far away or has no pose
        course = tuple([complex(pose.x, pose.y) for pose in beacon.course])
        if here is None or beacon.place is None or not course:
            return False
        if abs(course[0] - here) > self._world.beacon_range:  # as if the radio ended there
            return False
        self._has_heard = True
        if self._first_lines.learn_of(beacon.mission_time, now):
            for other in self.table.values():
                self._await_if_unmet(other)
        place = self._resting_place(beacon, course)
        peer = self._admit(place)
        before = peer.beacon
        restarted = before is not None and before.boot != beacon.boot
        if before is None:
            peer.holds_us |= peer.separation is not None and not self._first_lines.has_moved
            self.changed = self.has_news = True
        elif restarted:
            peer.former_boot = before.boot
        elif peer.standing is not Standing.LEFT:
            self.loss.count(beacon.sequence - before.sequence - 1)
        self.loss.report(beacon.loss)
        peer.beacon, peer.course, peer.heard_at = beacon, course, now
        self._update(j, peer, place, 0)
        if place.motion != Motion.GONE:
            peer.leaving = may_part(self._own.course(), course, self._world.beacon_range)
            self._stand(j, peer, Standing.HEARD)
            self._negotiate(peer, beacon, restarted)
        for sighting in beacon.sightings:
            if sighting.robot != self._me and not self.retired.get(sighting.robot):
                self._hear_of(sighting, step)
        return restarted

    def retire(self, j: int, removed: bool, now: float) -> None:
        """Take a peer for dead on the operator's word, unless we still hear it."""
        peer = self.table.get(j)
        alive = peer and peer.standing is not Standing.DEAD and now - peer.heard_at <= HEARTBEAT
        if j == self._me or alive:
            return
        self.retired[j] = removed or self.retired.get(j, False)
        if peer is not None:
            self._stand(j, peer, Standing.LEFT if removed else Standing.DEAD)

    def review_fences(self) -> None:
        """Propose the lines that our own course calls for."""
        for peer in self.table.values():
            if peer.separation is not None and peer.standing is Standing.HEARD:
                self.changed |= peer.separation.improve(peer.course)

    def fence_words(self, now: float) -> tuple[Fence, ...]:
        """Return our words for the next beacon: for those that waited longest, nearest first."""
        here = self._here or 0j
        waiting = [
            (peer.told_at, abs(peer.course[0] - here), peer.beacon.boot, j, peer.separation)
            for j, peer in self.table.items()
            if peer.separation and peer.beacon and RULES[peer.standing].fenced
            if peer.separation.side.word is not None
        ]
        waiting.sort(key=lambda entry: entry[:2])
        self.has_news = len(waiting) > MAX_FENCES and waiting[MAX_FENCES][0] < now - 1.0
        for *_, j, _ in waiting[:MAX_FENCES]:
            self.table[j].told_at = now
        return tuple(separation.speak(boot) for *_, boot, _, separation in waiting[:MAX_FENCES])

    def sightings(self) -> tuple[Sighting, ...]:
        """Return for the next beacon the peers that we have lost, and those that others have."""
        listed = [
            peer
            for peer in self.table.values()
            if peer.steps_without_news >= _LOST_AFTER or peer.asked_for
        ]
        listed.sort(key=lambda peer: abs(peer.point - (self._here or 0j)))
        for peer in listed[:MAX_SIGHTINGS]:
            peer.asked_for = False
        return tuple(peer.place for peer in listed[:MAX_SIGHTINGS])

    def begin_step(self, now: float, taking: bool) -> None:
        """Let all news grow a step older; `taking` says whether we take that step."""
        since = now - self._safety.silence_steps * self._world.period
        self.loss.fade()
        for j, peer in self.table.items():
            self._check_fence(j, peer)
            side = peer.separation.side if peer.separation else None
            if side is None or (side.word is None and not self._has_lost_us(peer)):
                peer.steps_without_answer = 0
            else:
                peer.steps_without_answer += 1
            peer.steps_without_news += 1
            # A robot that has heard nobody may well be the deaf one.
            overdue = peer.steps_without_news > self._safety.partition_steps
            unheard = peer.steps_without_news > self._safety.silence_steps
            if overdue and (self._has_heard or self._watches(j)):
                self._stand(j, peer, Standing.DEAD)
            elif overdue:
                peer.holds_us = peer.breached = False
            elif peer.standing is Standing.HEARD and peer.heard_at < since:
                self._stand(j, peer, Standing.SILENT)
            elif peer.standing is Standing.UNMET and unheard and self._watches(j):
                self._stand(j, peer, Standing.WATCHED)
        self._first_lines.has_moved |= taking and not self.waiting_for()

    def silent(self) -> tuple[int, ...]:
        """Return the peers whose fence stays where it is, because they are not heard."""
        return tuple(
            j
            for j, peer in self.table.items()
            if peer.separation and peer.standing in (Standing.UNMET, Standing.SILENT)
        )

    def bodies(self, now: float) -> list[Disc]:
        """Return discs that hold the peers that we hear, wherever they have got to since."""
        world = self._world
        return [
            Disc(
                peer.course[0],
                world.robots[j].radius
                + 2 * self._safety.margin
                + (world.travel(j, now - peer.heard_at) if len(peer.course) > 1 else 0.0),
            )
            for j, peer in self.table.items()
            if peer.separation and peer.standing is Standing.HEARD
            if now - peer.heard_at < (LAST_WORDS if len(peer.course) > 1 else 1.1 * HEARTBEAT)
        ]

    def any_unheard(self) -> bool:
        """Tell whether some robot may be about that keeps to no fence with us."""
        peers = [peer for peer in self.table.values() if peer.separation]
        return len(self.table) + sum(self.retired.values()) < len(self._world.robots) - 1 or any(
            peer.standing in (Standing.SILENT, Standing.WATCHED) or self._has_lost_us(peer)
            for peer in peers
        )

    def waiting_for(self) -> tuple[int, ...]:
        """Return the peers with which we must agree on a line before we may move."""
        here, steps, moves = self._here or 0j, self._safety.partition_steps, self._world.moves
        return tuple(
            j
            for j, peer in self.table.items()
            if peer.holds_us or peer.breached
            if peer.is_unreported or abs(peer.point - here) <= steps * (moves[j] + moves[self._me])
        )

    def barriers(self, point: complex, distance: float) -> list[Barrier] | None:
        """Return what we may not cross within a distance of a point; None if we may not move."""
        if self.waiting_for():
            return None
        barriers: list[Barrier] = []
        for j, peer in self.table.items():
            if peer.separation is None:
                continue
            if RULES[peer.standing].obstacle:
                barriers.append(self._disc(j, peer))
            barriers += peer.separation.barriers
        return [barrier for barrier in barriers if barrier.depth(point) >= -distance]

    def _admit(self, place: Sighting) -> Peer:
        """Return the peer at a place, which is in the table from now on."""
        j = place.robot
        if j not in self.table:
            self.table[j] = self._left.pop(j) if j in self._left else self._new_peer(place)
        return self.table[j]

    def _new_peer(self, place: Sighting) -> Peer:
        world, j = self._world, place.robot
        apart = world.robots[j].flying != world.robots[self._me].flying
        separation = None if apart else Separation(world, self._me, j, self._own)
        return Peer(place=place, separation=separation)

    def _meet_at_start(self, j: int, here: complex, now: float) -> None:
        start = self._world.starts[j]
        place = Sighting(robot=j, step=0, motion=Motion.ANCHORED, x=start.x, y=start.y, spread=0.0)
        peer = self._admit(place)
        self._first_lines.draw(j, peer, here)
        self.changed |= peer.separation is not None
        if j in self.retired:
            self.retire(j, self.retired[j], now)

    def _await_if_unmet(self, peer: Peer) -> None:
        if peer.standing is Standing.UNMET and peer.separation and not peer.holds_us:
            peer.holds_us = self.changed = True

    def _resting_place(self, beacon: Beacon, course: tuple[complex, ...]) -> Sighting:
        assert beacon.place is not None
        if beacon.place.motion == Motion.GONE:
            return beacon.place
        rest = course[:CLAIM_POINTS][-1]
        return Sighting(
            robot=beacon.sender,
            step=beacon.place.step,
            motion=Motion.MOVING,
            x=rest.real,
            y=rest.imag,
            spread=max(self._world.travel(beacon.sender, LAST_WORDS), abs(rest - course[0])),
            time=beacon.mission_time,
        )

    def _negotiate(self, peer: Peer, beacon: Beacon, restarted: bool) -> None:
        separation = peer.separation
        if separation is None:
            return
        side = separation.side
        before = side.lines, side.word
        if restarted:
            side.peer_restarted()
        if side.line is None:  # it has come back, or into range
            separation.split(self._own.course()[:CLAIM_POINTS][-1], peer.point)
        for fence in beacon.fences:
            if fence.peer == self._me and fence.peer_boot == self._boot:
                separation.hear(fence)
        self._check_fence(beacon.sender, peer)
        separation.improve(peer.course)
        if peer.holds_us and side.agreed:
            peer.holds_us, self.changed = False, True
        self.changed |= side.lines != before[0]
        if side.word not in (None, before[1]):
            peer.told_at, self.has_news = -math.inf, True

    def _check_fence(self, j: int, peer: Peer) -> None:
        """Ask for a new line if the old one no longer lies between us, and stand meanwhile."""
        separation, breached = peer.separation, False
        if separation and RULES[peer.standing].fenced and separation.is_breached(peer.course):
            separation.side.agreed = False
            breached = not self._watches(j)  # it may have gone over to keeping apart by sight
        self.changed |= breached != peer.breached
        peer.breached = breached

    def _update(self, j: int, peer: Peer, place: Sighting, age: int) -> None:
        peer.place, peer.steps_without_news = place, age
        peer.leaving = not self._in_range(place)
        unmet = peer.standing is Standing.UNMET
        if unmet and peer.separation and not peer.separation.shuts_out(peer.point):
            self._await_if_unmet(peer)  # it was set down on or over the first line
        if place.motion == Motion.GONE or age > self._safety.partition_steps:
            self._stand(j, peer, Standing.DEAD)
        self.changed |= peer.standing is Standing.DEAD

    def _in_range(self, place: Sighting) -> bool:
        return abs(complex(place.x, place.y) - (self._here or 0j)) < self._world.beacon_range

    def _hear_of(self, sighting: Sighting, step: int) -> None:
        """Take in what another robot knows of a third."""
        j, age = sighting.robot, max(step - sighting.step, 0)
        peer = self.table.get(j) or self._left.get(j)
        theirs = sighting.time, sighting.motion
        if peer is not None and theirs < (peer.place.time, peer.place.motion):
            peer.asked_for |= sighting.time < peer.place.time
        elif peer is not None and j in self.table:
            if theirs > (peer.place.time, peer.place.motion):
                self._update(j, peer, sighting, age)
        elif age > self._safety.silence_steps or (peer is None and self._in_range(sighting)):
            # It is an obstacle if it is long silent, or lost where we ought to have heard it.
            peer = self._admit(sighting)
            self._update(j, peer, sighting, age)
            self._stand(j, peer, Standing.DEAD)

    def _stand(self, j: int, peer: Peer, standing: Standing) -> None:
        lost = standing in (Standing.SILENT, Standing.DEAD) and peer.place.motion != Motion.GONE
        if lost and self._watches(j) and j not in self.retired:
            standing = Standing.WATCHED
        if not RULES[standing].fenced:
            peer.holds_us = peer.breached = False
        if standing is peer.standing:
            return
        lifted = not RULES[peer.standing].fenced
        peer.standing, self.changed = standing, True
        if peer.separation is not None and (
            lifted or standing in (Standing.LEFT, Standing.WATCHED)
        ):
            peer.separation.side.forget()
        if standing is Standing.LEFT:
            self._left[j] = self.table.pop(j)

    def _watches(self, j: int) -> bool:
        """Tell whether a peer and we keep apart by our lidars, should the radio fail."""
        robots = self._world.robots
        return robots[j].keeps_apart_by_sight and robots[self._me].keeps_apart_by_sight

    def _lift_fence(self, j: int, peer: Peer) -> None:
        """Drop the lines with a dead peer, once we are out of the disc in which it may lie."""
        side = peer.separation.side if peer.separation else None
        if side and side.lines and max(map(self._disc(j, peer).depth, self._own.claim())) <= 0:
            side.forget()
            self.changed = True

    def _disc(self, j: int, peer: Peer) -> Disc:
        return Disc(peer.point, peer.place.spread + self._world.gap(self._me, j))

    def _has_lost_us(self, peer: Peer) -> bool:
        beacon = peer.beacon
        return beacon is not None and any(
            each.robot == self._me and beacon.mission_time - each.time > self._world.period
            for each in beacon.sightings
        )


def may_part(ours: Sequence[complex], theirs: Sequence[complex], radio_range: float) -> bool:
    """Tell whether two courses take their robots out of each other's range."""
    if math.isinf(radio_range):
        return False
    return (
        max(abs(a - b) for a in (ours[0], ours[-1]) for b in (theirs[0], theirs[-1])) >= radio_range
    )
