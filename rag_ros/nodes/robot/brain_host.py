"""Run a brain on a process's timeline. This knows nothing of the nodes around it."""

from __future__ import annotations

import math
import random
import secrets
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from rag_ros.maps.world import World
from rag_ros.model.events import Command, Event, Output
from rag_ros.model.scenario import Hardware
from rag_ros.nodes.robot.timeline import Timeline
from rag_ros.robot.brain import Brain
from rag_ros.robot.status import Status

_EARLY = 1e-6  # simulated seconds; /clock is rounded to nanoseconds


class BrainHost:
    """Gives a brain its events and its ticks, and hands its answers to `carry_out`."""

    def __init__(
        self,
        timeline: Timeline,
        world: World,
        index: int,
        *,
        simulated: bool,
        carry_out: Callable[[list[Output], float], None],
    ) -> None:
        """Boot a robot. A `simulated` one has the simulators' wiring and a lossy radio.

        `carry_out` also gets the `time.perf_counter()` at which the brain was called.
        """
        scenario, robot = world.scenario, world.robots[index]
        if simulated:
            robot = replace(robot, hardware=Hardware(base_frame=robot.hardware.base_frame))
        self.world, self.index, self.robot = world, index, robot
        self.timeline, self.simulated = timeline, simulated
        self.malformed: Counter[str] = Counter()
        self._brain = Brain(world, index, secrets.randbits(32), shared_clock=timeline.simulated)
        self._carry_out = carry_out
        self._loss = scenario.network.loss if simulated else 0.0
        self._random = random.Random(f"loss {scenario.seed} {robot.name}")
        self._armed_for = math.inf
        if timeline.simulated:
            timeline.on_clock.append(self._tick_if_due)
        else:
            self._arm()

    @property
    def moving(self) -> bool:
        """Whether the robot is carrying out a move."""
        return self._brain.moving

    def covered(self) -> float:
        """Return the share of the area that the robot knows to have been seen, or NaN."""
        return self._brain.covered()

    def status(self) -> Status:
        """Say how the robot is doing."""
        status = self._brain.status(self.timeline.now())
        return replace(status, dropped=dict(Counter(status.dropped) + self.malformed))

    def hear(self, message: Event) -> None:
        """Take in a peer's message, unless the simulated radio loses it."""
        if self.timeline.running and not (self._loss and self._random.random() < self._loss):
            self.handle(message)

    def handle(self, event: Event) -> None:
        """Give the brain an event."""
        if not self.timeline.running and event in (Command.START, Command.HOME):
            return
        called = time.perf_counter()
        if outputs := self._brain.handle(event, self.timeline.now()):
            self._carry_out(outputs, called)
        if not self.timeline.simulated:
            self._arm()

    def say_goodbye(self) -> None:
        """Tell the team where the robot stops."""
        self._carry_out(self._brain.shutdown(self.timeline.now()), time.perf_counter())

    def _tick_if_due(self) -> None:
        called, now = time.perf_counter(), self.timeline.now()
        if self._brain.wake_at <= now + _EARLY:
            self._carry_out(self._brain.tick(now), called)

    def _arm(self) -> None:
        due = self._brain.wake_at
        if due < self._armed_for:
            self._armed_for = due
            self.timeline.later(max(due - time.monotonic(), 0.0), partial(self._wake, due))

    def _wake(self, due: float) -> None:
        if due == self._armed_for:  # otherwise an earlier call has replaced this one
            self._armed_for = math.inf
            self._tick_if_due()
            self._arm()
