"""Carry one straight move out: poses in, velocities out."""

from __future__ import annotations

import cmath
import math

from rag_ros.model.events import Velocity
from rag_ros.model.messages import Pose
from rag_ros.model.scenario import Robot

STOP = Velocity()
_APPROACH_GAIN = 4.0  # per second, over the last stretch
_YAW_TOLERANCE = 0.02
_BLOCKED_AFTER = 2.0  # seconds of driving with no headway


class Driver:
    """Follows a segment within the robot's limits, and gives up rather than leave it."""

    def __init__(self, robot: Robot, margin: float) -> None:
        """Drive `robot`, straying at most `margin` from its segment."""
        self.goal: Pose | None = None
        self.moving = False  # there is a goal, or speed still to lose
        self.reached = True
        self.blocked = False
        self._robot = robot
        self._tolerance = robot.hardware.goal_tolerance
        self._stray = max(margin, 2 * self._tolerance)
        self._navigates = robot.hardware.command_type == "goal_pose"
        self._direction, self._length = 1 + 0j, 0.0
        self._until = self._headway_at = self._last_pose_at = -math.inf
        self._best = math.inf
        self._aimed = False
        self._interval = 0.1
        self._vx = self._vy = self._turn = 0.0  # a differential drive uses vx as its speed

    def go(self, start: Pose, goal: Pose, now: float, until: float) -> None:
        """Begin a move that must be over by `until`."""
        self.goal, self.moving, self.reached, self.blocked = goal, True, False, False
        self._length, angle = cmath.polar(complex(goal.x - start.x, goal.y - start.y))
        self._direction, self._until = cmath.rect(1.0, angle), until
        self._aimed, self._best, self._headway_at = False, math.inf, now

    def give_up(self) -> None:
        """Drop the move and brake within the limits."""
        self.goal, self.moving = None, bool(self._vx or self._vy or self._turn)

    def halt(self) -> Velocity:
        """Drop the move and command zero at once."""
        self.goal, self.moving = None, False
        self._vx = self._vy = self._turn = 0.0
        return STOP

    def command(self, pose: Pose, now: float) -> Velocity:
        """Return the velocity to hold until the next pose."""
        elapsed, self._last_pose_at = now - self._last_pose_at, now
        if not self.moving:
            return STOP
        if elapsed > 0 and (self._vx or self._vy or self._turn):
            self._interval += 0.3 * (elapsed - self._interval)
        # A late pose earns no more than one interval's worth of acceleration.
        dt = self._interval if elapsed > self._interval else max(elapsed, 0.0)
        vx, vy, turn = self._steer(pose, self.goal, now) if self.goal else (0.0, 0.0, 0.0)

        dvx, dvy, allowed = vx - self._vx, vy - self._vy, self._robot.acceleration * dt
        change = math.hypot(dvx, dvy)
        if change > allowed:
            vx, vy = self._vx + dvx * allowed / change, self._vy + dvy * allowed / change
        allowed = self._robot.turn_acceleration * dt
        if abs(turn - self._turn) > allowed:
            turn = self._turn + math.copysign(allowed, turn - self._turn)
        self._vx, self._vy, self._turn = vx, vy, turn
        self.moving = bool(self.goal or vx or vy or turn)
        if self._robot.drive == "differential":
            return Velocity(vx, 0.0, turn)
        yaw = pose.yaw + turn * self._interval / 2  # the body turns under the command
        cos, sin = math.cos(yaw), math.sin(yaw)
        return Velocity(cos * vx + sin * vy, cos * vy - sin * vx, turn)

    def _steer(self, pose: Pose, goal: Pose, now: float) -> tuple[float, float, float]:
        robot, gain = self._robot, min(_APPROACH_GAIN, 0.45 / self._interval)
        differential = robot.drive == "differential"
        # Complex numbers, in a frame with the goal at 0 and the segment along the negative axis.
        offset = complex(pose.x - goal.x, pose.y - goal.y) / self._direction
        distance, to_go = abs(offset), max(-offset.real, 0.0)
        # Aiming at a near point of the segment, not at its end, keeps the robot on the line.
        lookahead = (2 if differential else 1) * robot.speed / gain
        aim = (min(lookahead - to_go, 0.0) - offset) * self._direction
        yaw_error = math.remainder(goal.yaw - pose.yaw, math.tau)
        there = distance <= self._tolerance
        if differential:
            # It cannot mend a small miss to the side, so only the way ahead counts.
            there = to_go <= self._tolerance and distance <= 2 * self._stray
            if not there:
                heading = aim if distance > self._stray else self._direction
                yaw_error = math.remainder(cmath.phase(heading) - pose.yaw, math.tau)
        beyond = max(offset.real, to_go - self._length, 0.0)
        strayed = not self._navigates and math.hypot(beyond, offset.imag) > self._stray
        aligned = abs(yaw_error) <= _YAW_TOLERANCE or robot.camera.shape == "disc"
        self.reached = there and aligned and not strayed
        remaining = distance + robot.radius * abs(yaw_error)
        if self.reached or strayed or self._is_out_of_time(remaining, now):
            self.goal = None
            return 0.0, 0.0, 0.0

        turn = _approach(yaw_error, robot.turn_rate, robot.turn_acceleration, gain)
        speed = 0.0 if there else _approach(distance, robot.speed, robot.acceleration, gain)
        if differential:
            self._aimed = self._aimed or abs(yaw_error) <= 2 * _YAW_TOLERANCE
            return (speed if self._aimed else 0.0), 0.0, turn
        velocity = aim * (speed / abs(aim)) if speed else 0j
        return velocity.real, velocity.imag, turn

    def _is_out_of_time(self, remaining: float, now: float) -> bool:
        if remaining < self._best - self._tolerance / 2:
            self._best, self._headway_at = remaining, now
        braking = math.hypot(self._vx, self._vy) / self._robot.acceleration + self._interval
        if now + braking >= self._until:
            self.blocked = now - self._headway_at > _BLOCKED_AFTER / 2
            return True
        # A robot's own navigation may pause and take any way it likes.
        self.blocked = not self._navigates and now - self._headway_at > _BLOCKED_AFTER
        return self.blocked


def _approach(error: float, limit: float, acceleration: float, gain: float) -> float:
    """Return a speed from which half the acceleration still stops in time."""
    size = abs(error)
    speed = gain * size if gain * gain * size < acceleration else math.sqrt(acceleration * size)
    return math.copysign(speed if speed < limit else limit, error)
