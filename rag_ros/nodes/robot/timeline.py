"""The time that a process's robots read, and the one timer that wakes them all."""

from __future__ import annotations

import heapq
import itertools
import math
import time
from collections.abc import Callable, Sequence

from rclpy.clock import Clock, ClockType
from rclpy.time import Time

from rag_ros.nodes import runtime
from rag_ros.nodes.runtime import TeamNode


class Timeline:
    """Monotonic wall time, or /clock. Delayed calls always count wall time."""

    def __init__(self, clock_topic: str) -> None:
        """Follow a topic's time, or the wall's if there is none."""
        self.clock_topic, self.simulated = clock_topic, bool(clock_topic)
        self.on_clock: list[Callable[[], None]] = []
        self._simulated_now = -math.inf
        self._calls: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self._armed_for = -math.inf  # nothing is armed before `start`

    def start(self, node: TeamNode) -> None:
        """Begin to run, with a timer and a subscription that belong to `node`."""
        self._executor = node.executor
        # A clock of its own: each reset makes the executor fire a clock's other due timers again.
        self._clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = node.create_timer(1e-3, self._run_calls, clock=self._clock)
        if self.simulated:
            runtime.follow_clock(node, self.clock_topic, self.advance)

    def lead(self, nodes: Sequence[TeamNode]) -> None:
        """Keep the clocks of nodes with `use_sim_time` at the simulated time."""
        clocks = [node.get_clock() for node in nodes]

        def set_clocks() -> None:
            now = Time(nanoseconds=round(self.now() * 1e9), clock_type=ClockType.ROS_TIME)
            for clock in clocks:
                clock.set_ros_time_override(now)

        self.on_clock.insert(0, set_clocks)

    @property
    def running(self) -> bool:
        """Whether there is a time to read: /clock may not have spoken yet."""
        return not self.simulated or self._simulated_now > -math.inf

    def now(self) -> float:
        """Return the time in seconds."""
        return max(self._simulated_now, 0.0) if self.simulated else time.monotonic()

    def stamp(self) -> tuple[int, int]:
        """Return the seconds and nanoseconds for a message's header."""
        return divmod(round(self.now() * 1e9) if self.simulated else time.time_ns(), 10**9)

    def advance(self, now: float) -> None:
        """Move simulated time forward."""
        if now > self._simulated_now:
            self._simulated_now = now
            for callback in self.on_clock:
                callback()

    def later(self, delay: float, callback: Callable[[], None]) -> None:
        """Call back once, after `delay` seconds."""
        due = time.monotonic() + delay
        heapq.heappush(self._calls, (due, next(self._order), callback))
        if due < self._armed_for:
            self._arm(due)

    def repeat(self, period: float, callback: Callable[[], None]) -> None:
        """Call back every `period` seconds."""

        def again() -> None:
            self.later(period, again)
            callback()

        self.later(period, again)

    def _run_calls(self) -> None:
        calls, now = self._calls, time.monotonic()
        self._armed_for = -math.inf  # calls added meanwhile are armed below, once
        self._timer.cancel()
        while calls and calls[0][0] <= now:
            heapq.heappop(calls)[2]()
        # Not here: the EventsExecutor fires a timer twice if it is reset in its own callback and
        # is due again at once, so a busy process would drown in timer events.
        self._executor.create_task(self._rearm)

    def _rearm(self) -> None:
        self._arm(self._calls[0][0] if self._calls else time.monotonic() + 1.0)

    def _arm(self, due: float) -> None:
        self._armed_for = due
        self._timer.timer_period_ns = max(round((due - time.monotonic()) * 1e9), 1000)
        self._timer.reset()
