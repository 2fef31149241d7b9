"""Turn the poses that a base reports into a current one in the map frame."""

from __future__ import annotations

import math
from collections import deque

from rag_ros.model.messages import Pose
from rag_ros.wire.standard import UNKNOWN, Reading

_DRIFT = 0.02  # how much slower than ours a source's clock may run
_BLIND_DISTANCE = 1.0  # m of odometry without a fix; AMCL gives one every 0.25 m by default


def compose(origin: Pose, pose: Pose) -> Pose:
    """Return `pose`, given relative to `origin`, in the frame that `origin` is given in."""
    cos, sin, yaw = math.cos(origin.yaw), math.sin(origin.yaw), origin.yaw + pose.yaw
    x, y = origin.x + cos * pose.x - sin * pose.y, origin.y + sin * pose.x + cos * pose.y
    return Pose(x, y, math.remainder(yaw, math.tau))


class Freshness:
    """Tells from time stamps whether a pose is news, without trusting the source's clock.

    A source that has lost the robot may repeat its last pose, and a choked link delivers old
    ones. Lateness counts from the least lag seen, so a constant offset does no harm.
    """

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._stamp = self._heard_at = 0.0
        self._least_lag = math.inf

    def accepts(self, stamp: float, now: float) -> bool:
        """Take in a pose's stamp; a source that stamps nothing is believed."""
        if not stamp:
            return True
        repeated, lag = stamp == self._stamp, now - stamp
        self._least_lag = min(lag, self._least_lag + _DRIFT * (now - self._heard_at))
        self._stamp, self._heard_at = stamp, now
        return not repeated and lag - self._least_lag <= self._timeout


class DeadReckoning:
    """Fills the gaps between a localizer's fixes with odometry.

    AMCL publishes only after the robot has moved, which is too seldom to steer by.
    """

    def __init__(self) -> None:
        self._history: deque[Reading] = deque(maxlen=256)
        self._fix: Reading | None = None
        self._origin = self._at_fix = UNKNOWN

    def fix(self, reading: Reading) -> None:
        """Take in a pose in the map frame."""
        self._fix = reading

    def advance(self, odometry: Reading) -> Pose:
        """Take in odometry; return the pose in the map frame, if there is a recent fix."""
        self._history.append(odometry)
        if self._fix is not None:
            fix, self._fix = self._fix, None
            then = min(reversed(self._history), key=lambda past: abs(past.stamp - fix.stamp)).pose
            turned = compose(fix.pose, Pose(0.0, 0.0, -then.yaw))
            self._origin, self._at_fix = compose(turned, Pose(-then.x, -then.y)), then
        blind = math.hypot(odometry.pose.x - self._at_fix.x, odometry.pose.y - self._at_fix.y)
        return compose(self._origin, odometry.pose) if blind <= _BLIND_DISTANCE else UNKNOWN
