"""One robot: events and the time go in, messages and commands come out."""

from __future__ import annotations

import math
from enum import Enum, auto

from rag_ros.maps.world import World
from rag_ros.model.events import Command, Detections, Event, LinkReady, Output, Resources, StepBegan
from rag_ros.model.messages import (
    STEPPING,
    Beacon,
    Choice,
    Gain,
    Motion,
    Pose,
    Share,
    Sighting,
    State,
)
from rag_ros.robot.motion.controller import MotionController
from rag_ros.robot.status import Status
from rag_ros.robot.step_runner import StepRunner
from rag_ros.robot.team.beacons import BeaconSender
from rag_ros.robot.team.clock import MissionClock
from rag_ros.robot.team.peers import Peers, Surroundings
from rag_ros.robot.team.validation import Validator

_EARLY = 1e-6  # a tick this much too early still counts


class _Phase(Enum):
    SETTLING = auto()  # standing, telling the place, agreeing on links
    DECIDING = auto()  # negotiating; the move begins with the commit
    DRIVING = auto()


class Brain:
    """A robot's whole behavior. Call `tick` whenever the time has reached `wake_at`."""

    def __init__(self, world: World, robot: int, boot: int, shared_clock: bool = False) -> None:
        """Boot a robot. `boot` must differ from that of its earlier runs."""
        self._world, self._me, self._boot = world, robot, boot
        self._validator, self._peers = Validator(world), Peers(world, robot)
        self._clock = MissionClock(world.period, shared_clock)
        self._motion = MotionController(world, robot, self._validator)
        self._beacons = BeaconSender(world, robot, boot, self._clock, self._peers)
        self._steps = StepRunner(world, robot, boot, self._motion, self._peers)
        self._discovery, self._rejections = self._beacons.discovery, self._steps.rejections
        self._links = self._discovery.links
        self._step, self._phase = 0, _Phase.DRIVING
        self._phase_until = 0.0  # in mission time
        self._anchor: Pose | None = None
        self._held = False

    @property
    def wake_at(self) -> float:
        """When `tick` is next due. Any call may change it."""
        exchange = self._steps.exchange
        negotiation = math.inf if exchange is None else exchange.wake_at
        return min(self._phase_ends(), negotiation, self._beacons.due_at, self._motion.stale_at)

    @property
    def moving(self) -> bool:
        """Whether the next pose may yield a velocity other than zero."""
        return self._motion.driver.moving

    def handle(self, event: Event, now: float) -> list[Output]:
        """Take in one event."""
        if isinstance(event, Pose):
            return self._motion.measure(event, now)
        if isinstance(event, Beacon):
            self._hear_beacon(event, now)
        elif isinstance(event, (Gain, Choice, Share)):
            fault = self._validator.fault_in_message(event, self._clock.step(now))
            if fault is None:
                return self._steps.hear(event, now)
            self._rejections.dropped[fault] += 1
        elif isinstance(event, Command):
            return self._obey(event, now)
        elif isinstance(event, Detections):
            self._steps.detect(event.targets, now)
        elif isinstance(event, LinkReady):
            ready = self._discovery.ready
            (ready.add if event.ready else ready.discard)(event.peer)
        elif isinstance(event, Resources):
            self._discovery.resources = event
        return []

    def tick(self, now: float) -> list[Output]:
        """Do all that is due."""
        outputs: list[Output] = []
        soon, steps = now + _EARLY, self._steps
        if soon >= self._motion.stale_at:
            outputs += self._motion.halt()
        if steps.exchange is not None and soon >= steps.exchange.wake_at:
            outputs += steps.advance(max(now, steps.exchange.wake_at))
        while soon >= self._phase_ends():
            outputs += self._next_phase(now)
        if soon >= self._beacons.due_at:
            if self._clock.zero is None:
                self._beacons.anchor(0, self._motion.pose)
            beacon = self._beacons.tick(now, self._state(now), self._has_steps_left())
            outputs += self._broadcast(beacon) if beacon else []
        if self._links is not self._discovery.links:
            self._links = self._discovery.links
            outputs.insert(0, self._links)
        return outputs

    def shutdown(self, now: float) -> list[Output]:
        """Stop, and tell the team where, so that it need not wait to find out."""
        outputs, pose = self._motion.halt(), self._motion.pose
        if pose is not None:
            robot, step = self._world.robots[self._me], self._clock.step(now)
            braking = min(robot.speed**2 / robot.acceleration / 2, robot.longest_move)
            self._beacons.place = Sighting(
                robot=self._me, step=step, motion=Motion.GONE, x=pose.x, y=pose.y, spread=braking
            )
        return outputs + self._broadcast(self._beacons.send(now, State.PAUSED))

    def status(self, now: float) -> Status:
        """Say how the robot is doing."""
        steps, discovery = self._steps, self._discovery
        return Status(
            state=self._state(now),
            step=self._step,
            pose_age=now - self._motion.pose_at,
            held=self._held,
            peers=tuple(sorted(self._peers.live(now))),
            in_neighbors=steps.neighbors,
            out_neighbors=steps.out_neighbors,
            links_pending=tuple(sorted(discovery.links.outgoing - discovery.ready)),
            timeouts=steps.timeouts,
            loss=self._peers.loss,
            dropped=dict(self._rejections.dropped),
            conflicts=self._rejections.conflicts(now),
        )

    def _state(self, now: float) -> State:
        state = self._motion.state(now)
        done = self._steps.planner.finished or not self._has_steps_left()
        return State.FINISHED if state == State.RUNNING and done else state

    def _has_steps_left(self) -> bool:
        steps = self._world.scenario.steps
        return steps is None or self._steps.taken < steps

    def _obey(self, command: Command, now: float) -> list[Output]:
        before = self._motion.order
        outputs = self._motion.obey(command)
        if self._motion.order == before:
            return outputs
        if self._motion.order == State.RUNNING and self._clock.zero is None:
            self._clock.start(now)
            return outputs + self.tick(now)
        return outputs + self._broadcast(self._beacons.send(now, self._state(now)))

    def _hear_beacon(self, beacon: Beacon, now: float) -> None:
        if beacon.sender == self._me and beacon.boot == self._boot:
            return
        fault = self._validator.fault_in_beacon(beacon)
        if fault is None and beacon.sender == self._me:
            fault = "duplicate name"
        if fault in ("duplicate name", "other world", "other protocol"):
            self._rejections.conflict(beacon.name, fault, now)
        elif fault is None and self._peers.is_outdated(beacon, now):
            fault = "stale"
        elif fault is None and not self._clock.follow(beacon, now):
            fault = "far future"
        if fault is not None:
            self._rejections.dropped[fault] += 1
        elif self._peers.hear(beacon, now, self._motion.pose, self._clock.step(now)):
            self._steps.planner.task.forget_peer(beacon.sender)

    def _broadcast(self, beacon: Beacon) -> list[Output]:
        self._steps.meter.count(beacon)
        return [beacon]

    def _phase_ends(self) -> float:
        zero = self._clock.zero
        return math.inf if zero is None else zero + self._phase_until

    def _enter(self, phase: _Phase, until: float) -> None:
        """Begin a phase that lasts until so many seconds into the step."""
        self._phase = phase
        self._phase_until = (self._step - 1) * self._world.period + until

    def _next_phase(self, now: float) -> list[Output]:
        world = self._world
        if self._phase is _Phase.SETTLING:
            self._enter(_Phase.DECIDING, world.settle + world.scenario.deadline)
            return self._begin(now)
        if self._phase is _Phase.DECIDING:
            self._enter(_Phase.DRIVING, world.period)
            return self._tell_move(now)
        self._step = max(self._step + 1, self._clock.step(now + _EARLY))
        self._enter(_Phase.SETTLING, world.settle)
        outputs = self._steps.close(now)
        self._anchor = self._motion.pose
        self._peers.home = self._peers.home or self._anchor
        self._beacons.anchor(self._step, self._anchor)
        state, taking = self._state(now), self._has_steps_left()
        return outputs + self._broadcast(self._beacons.open_burst(self._step, now, state, taking))

    def _begin(self, now: float) -> list[Output]:
        self._beacons.close_burst()
        step, anchor, steps = self._step, self._anchor, self._steps
        if anchor is None:
            return []
        around = self._peers.begin_step(step, anchor)
        if self._rejections.conflicts(now).get(self._world.robots[self._me].name):
            around = Surroundings(around.keepouts, held=True)  # peers cannot tell the twins apart
        self._held = around.held
        too_late = now + _EARLY >= self._phase_ends()
        if too_late or self._state(now) not in STEPPING or not self._has_steps_left():
            steps.neighbors = steps.out_neighbors = ()
            return []
        neighbors = self._discovery.in_neighbors(self._peers.table, step)
        until = self._clock.start_of(step + 1)
        serves = self._discovery.serves
        return [
            StepBegan(step),
            *steps.begin(step, anchor, around, neighbors, serves, now, until),
        ]

    def _tell_move(self, now: float) -> list[Output]:
        """Send what can wait until the negotiations are over."""
        place, anchor = self._steps.whereabouts(), self._anchor
        if place is None and anchor is not None and self._steps.exchange is None:
            place = Sighting(
                robot=self._me,
                step=self._step,
                motion=Motion.MOVING,
                x=anchor.x,
                y=anchor.y,
                spread=0.0,
            )
        self._beacons.place = place or self._beacons.place
        return self._broadcast(self._beacons.send(now, self._state(now))) + self._steps.share()
