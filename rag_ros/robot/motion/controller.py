"""The robot's pose, the operator's orders, and the rule that either can stop it."""

from __future__ import annotations

import math

from rag_ros.maps.world import World
from rag_ros.model.events import Command, Goal, Output
from rag_ros.model.messages import Pose, State
from rag_ros.robot.motion.driver import Driver
from rag_ros.robot.team.validation import Validator

_TRANSITIONS = {
    (State.WAITING, Command.START): State.RUNNING,
    (State.PAUSED, Command.START): State.RUNNING,
    (State.RUNNING, Command.PAUSE): State.PAUSED,
    (State.WAITING, Command.ESTOP): State.ESTOPPED,
    (State.RUNNING, Command.ESTOP): State.ESTOPPED,
    (State.PAUSED, Command.ESTOP): State.ESTOPPED,
    (State.ESTOPPED, Command.RESET): State.WAITING,
}


class MotionController:
    """Moves only while started and sure of its pose."""

    def __init__(self, world: World, robot: int, screen: Validator) -> None:
        """Wait for a pose and for the start."""
        spec = world.robots[robot]
        self.driver = Driver(spec, world.scenario.safety.margin)
        self.order = State.WAITING
        self.pose: Pose | None = None  # the last usable one
        self.pose_at = -math.inf
        self.stale_at = math.inf  # when a moving robot must stop for want of a pose
        self._timeout, self._validator = spec.hardware.pose_timeout, screen

    def state(self, now: float) -> State:
        """Return the operator's order, unless the lack of a pose overrides it."""
        if self.order != State.ESTOPPED and now - self.pose_at > self._timeout:
            return State.NO_POSE
        return self.order

    def obey(self, command: Command) -> list[Output]:
        """Follow an order: a pause brakes within the limits, an emergency stop at once."""
        self.order = _TRANSITIONS.get((self.order, command), self.order)
        if command == Command.ESTOP:
            return self.halt()
        if command == Command.PAUSE and self.driver.goal is not None:
            self.driver.give_up()
            return self._cancel_goal()
        return []

    def measure(self, pose: Pose, now: float) -> list[Output]:
        """Take in a pose, and return one velocity."""
        if not (self._validator.is_near(pose.x, pose.y) and math.isfinite(pose.yaw)):
            self.pose_at = -math.inf
            return self.halt()
        self.pose, self.pose_at = pose, now
        driver = self.driver
        had_goal = driver.goal is not None
        velocity = driver.command(pose, now)
        self.stale_at = now + self._timeout if driver.moving else math.inf
        if had_goal and driver.goal is None and not driver.reached:
            return [velocity, *self._cancel_goal()]
        return [velocity]

    def go(self, start: Pose, goal: Pose, now: float, until: float) -> list[Output]:
        """Begin a move, if the robot may."""
        if goal == start:
            self.driver.reached, self.driver.blocked = True, False
            return []
        if self.order != State.RUNNING or math.isinf(self.pose_at) or now >= until:
            self.driver.reached = self.driver.blocked = False
            return []
        self.driver.go(start, goal, now, until)
        self.stale_at = now + self._timeout
        return [Goal(goal)]

    def halt(self) -> list[Output]:
        """Command zero now."""
        cancel = self._cancel_goal() if self.driver.goal is not None else []
        self.stale_at = math.inf
        return [self.driver.halt(), *cancel]

    def _cancel_goal(self) -> list[Output]:
        return [] if self.pose is None else [Goal(self.pose)]
