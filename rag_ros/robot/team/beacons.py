"""When a robot broadcasts, and what it says."""

from __future__ import annotations

import math

from rag_ros.maps.world import World
from rag_ros.model.messages import PROTOCOL_VERSION, STEPPING, Beacon, Motion, Pose, Sighting, State
from rag_ros.robot.team.clock import MissionClock
from rag_ros.robot.team.discovery import Discovery
from rag_ros.robot.team.exchange import copies_needed
from rag_ros.robot.team.peers import HEARTBEAT, Peers

_ROUNDS = 3  # tell the place, ask for links, grant them
_MOST_ROUNDS = 12
_IDLE_CHECK = 0.25


class BeaconSender:
    """Sends a burst before each step, a few beacons on news, and a slow heartbeat.

    Every robot hears every beacon, so they are the one cost that grows with the team. A round of
    the burst is skipped when it has nothing new to say and nothing is being lost.
    """

    def __init__(
        self, world: World, robot: int, boot: int, clock: MissionClock, peers: Peers
    ) -> None:
        """Speak for one run of one robot."""
        self.discovery = Discovery(world, robot)
        self.place: Sighting | None = None
        self.due_at = -math.inf
        self._world, self._me, self._boot = world, robot, boot
        self._clock, self._peers = clock, peers
        self._pose: Pose | None = None
        self._sequence = 0
        self._sent_at = -math.inf
        self._said: object = None
        self._rounds_left = 0
        self._spacing = 0.0
        self._missing_before = 0  # peers with no news of this step are listed as lost
        self._idle_heartbeat = min(max(1.0, len(world.robots) / 20), HEARTBEAT)

    def anchor(self, step: int, pose: Pose | None) -> None:
        """Fix the place from which the robot takes `step`."""
        self._pose = pose
        if pose is not None:
            move = self._world.moves[self._me] if step else 0.0
            self.place = Sighting(
                robot=self._me, step=step, motion=Motion.ANCHORED, x=pose.x, y=pose.y, spread=move
            )

    def open_burst(self, step: int, now: float, state: State, taking: bool) -> Beacon:
        """Return the first beacon of the burst before `step`, and schedule the others."""
        loss = self._peers.worst_loss
        rounds = min(_ROUNDS + 2 * (copies_needed(loss, 0.03, _MOST_ROUNDS) - 1), _MOST_ROUNDS)
        self._rounds_left, self._spacing = rounds - 1, self._world.settle / rounds
        self._missing_before = step - 1
        self._choose_links(now, state, taking)
        beacon = self.send(now, state)
        self._missing_before = step
        self.due_at = now + self._spacing
        return beacon

    def close_burst(self) -> None:
        """Freeze the links: the step begins."""
        self._rounds_left, self.due_at = 0, self._sent_at + HEARTBEAT

    def tick(self, now: float, state: State, taking: bool) -> Beacon | None:
        """Return a beacon if one is due; `taking` says whether the robot will take steps."""
        if self._clock.zero is None:
            self._choose_links(now, state, True)
            pause = self._idle_heartbeat / (3 if self._content(state) != self._said else 1)
            self.due_at = now + _IDLE_CHECK
            return self.send(now, state) if now - self._sent_at >= pause - 1e-9 else None
        if not self._rounds_left:
            self.due_at = now + HEARTBEAT
            return self.send(now, state)
        self._rounds_left -= 1
        self.due_at = self.due_at + self._spacing if self._rounds_left else math.inf
        self._choose_links(now, state, taking)
        peers = self._peers
        if peers.worst_loss or peers.is_missed(self._missing_before):
            return self.send(now, state)
        return self.send(now, state) if self._content(state) != self._said else None

    def send(self, now: float, state: State) -> Beacon:
        """Return a beacon that says how things stand."""
        self._sequence += 1
        self._sent_at = now
        self._said = _, listens, wants, serves, sightings = self._content(state)
        if self._clock.zero is not None and not self._rounds_left:
            self.due_at = now + HEARTBEAT
        world, me = self._world, self._me
        return Beacon(
            protocol=PROTOCOL_VERSION,
            world_id=world.world_id,
            name=world.robots[me].name,
            sender=me,
            boot=self._boot,
            sequence=self._sequence,
            state=state,
            stamp=now,
            mission_time=self._clock.read(now),
            loss=self._peers.loss,
            place=self.place,
            yaw=self._pose.yaw if self._pose else 0.0,
            listens=listens,
            wants=wants,
            serves=serves,
            sightings=sightings,
        )

    def _choose_links(self, now: float, state: State, taking: bool) -> None:
        if self._pose is not None:
            self.discovery.update(self._peers.live(now), self._pose, now, state in STEPPING)
        if not taking:
            self.discovery.wants = self.discovery.serves = ()

    def _content(
        self, state: State
    ) -> tuple[State, tuple[int, ...], tuple[int, ...], tuple[int, ...], tuple[Sighting, ...]]:
        discovery = self.discovery
        lost = self._peers.sightings(self._missing_before, self._pose) if self._pose else ()
        listens = tuple(sorted(discovery.links.incoming))
        return state, listens, discovery.wants, discovery.serves, lost
