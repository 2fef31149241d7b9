"""When a robot drives back to its start: on an order, for its battery, or at the mission's end."""

from __future__ import annotations

import math
import statistics
from collections import deque
from collections.abc import Collection

from rag_ros.maps.robot_map import RobotMap
from rag_ros.scenario.geometry import Pose

ORDERED, BATTERY, MISSION_OVER = "it was told to", "its battery is low", "the mission is over"
_WAITING = "all that is left lies with silent teammates"
_PATIENCE = 60.0  # s that it waits for those where it is, as most outages are short
_HISTORY = 300  # readings, a second apart, from which the drain is learned
_STALE = 30.0  # s
_RECHARGED = 0.1  # a rise by this much is no noise
_DETOURS = 2.0  # on the time of the shortest way home at full speed, as tight ways are slow


class Homing:
    """An order holds until the next start, and a low battery until a start after a recharge."""

    def __init__(self, return_home: bool) -> None:
        self.reason = ""  # why it is homing, if it is
        self._return_home = return_home
        self._readings: deque[float] = deque(maxlen=3)
        self._charges: deque[tuple[float, float]] = deque(maxlen=_HISTORY)  # times and levels
        self._lowest = math.inf  # since the last recharge
        self._spent = False
        self._awaited: set[int] = set()
        self._waits_since = 0.0

    @property
    def battery(self) -> float:
        """The charge from 0 to 1, with no dip of a single reading; NaN if it is not known."""
        return self._charges[-1][1] if self._charges else math.nan

    def battery_at(self, now: float) -> float:
        """Return the same, unless the readings have stopped."""
        return self.battery if self._charges and now < self._charges[-1][0] + _STALE else math.nan

    def charge(self, level: float, now: float) -> None:
        """Take in a reading of the battery."""
        if not 0 <= level <= 1 or (self._charges and now < self._charges[-1][0] + 1):
            return
        self._readings.append(level)
        level = statistics.median_high(self._readings)
        if level > self._lowest + _RECHARGED:
            self._charges.clear()
            self._lowest, self._spent = level, False
        self._lowest = min(self._lowest, level)
        self._charges.append((now, level))

    def order(self, home: bool) -> None:
        """Take in the operator's `home`, or `start`."""
        self._awaited = set()
        if not home:
            self.reason = ""
        elif self.reason != BATTERY:
            self.reason = ORDERED

    def wait(self, awaited: Collection[int], now: float) -> None:
        """Take in the silent teammates that keep it from all work. A long wait is spent at home."""
        if not (self._awaited and self._awaited.issubset(awaited)):
            self._waits_since = now
        self._awaited = set(awaited)
        if self._return_home and self.reason in ("", _WAITING):
            self.reason = _WAITING if now >= self._waits_since + _PATIENCE else ""

    def review(self, own: RobotMap, pose: Pose | None, mission_over: bool) -> None:
        """Turn for home if it is time."""
        if self.reason in (ORDERED, BATTERY):
            return
        if mission_over and self._return_home:
            self.reason = MISSION_OVER
            return
        if self.reason == MISSION_OVER:  # a teammate has left work undone
            self.reason = ""
        if self.reason or pose is None:
            return
        if self._spent or (self._charges and self.battery <= self._charge_needed(own, pose)):
            self.reason, self._spent = BATTERY, True

    def _charge_needed(self, own: RobotMap, pose: Pose) -> float:
        drain = 0.0
        if len(self._charges) >= 3:
            times, levels = zip(*self._charges, strict=True)
            drain = max(-statistics.linear_regression(times, levels).slope, 0.0)
        # It looks again only a step from now, a step farther away, and by an older reading.
        steps = _DETOURS * own.distance_home(pose) / own.mission.step_length(own.robot) + 4
        return own.spec.hardware.battery_reserve + drain * steps * own.mission.period
