"""What a run says about itself while it goes, and at its end."""

from __future__ import annotations

import contextlib
import math
import shutil
import sys
import time

from tqdm import tqdm

from rag_ros.analysis.observer.run_metrics import RunMetrics
from rag_ros.analysis.results.estimate import blocked_lines, square_meters, unreachable_in_brief
from rag_ros.analysis.results.figures import percent, time_left

_LOG_INTERVAL = 1.0  # seconds between lines where one cannot be redrawn
_ENDINGS = {
    "covered": "All is covered",
    "steps": "Finished",
    "stalled": "The team can cover no more",
    None: "Stopped early",
}


class Progress:
    """A bar that is redrawn on a terminal; elsewhere, a line every second or so."""

    def __init__(self, metrics: RunMetrics) -> None:
        self._metrics = metrics
        self._bar: tqdm | None = None
        self._steps_shown, self._shown_at = 0, -math.inf

    def update(self) -> None:
        """Show the latest step, if it is time to."""
        metrics, steps, now = self._metrics, len(self._metrics.coverage), time.monotonic()
        terminal = sys.stdout.isatty()
        if steps == self._steps_shown or (now - self._shown_at < _LOG_INTERVAL and not terminal):
            return
        self._steps_shown, self._shown_at = steps, now
        limit = f"/{metrics.step_limit}" if metrics.step_limit else ""
        when = f"step {steps:>3}{limit} {metrics.seconds(steps):6.1f} s"
        layout = f"{when} |{{bar:24}}| {self._standing()}"
        if not metrics.complete and (left := time_left(metrics.seconds_left)):
            layout += f", {left}"
        share = metrics.coverage[-1]
        if not terminal:
            _say(tqdm.format_meter(share, 1, 0, ascii=".#", bar_format=layout))
            return
        if self._bar is None:
            # Given, because tqdm draws nothing on a terminal that reports no size.
            columns, rows = shutil.get_terminal_size()
            self._bar = tqdm(
                total=1, file=sys.stdout, bar_format=layout, ncols=columns or 80, nrows=rows or 24
            )
        self._bar.n, self._bar.bar_format = share, layout
        self._bar.refresh()

    def close(self) -> None:
        """Sum the run up."""
        if self._bar is not None:
            self._bar.close()
        metrics, summary = self._metrics, self._metrics.summary()
        if not metrics.coverage:
            return
        steps = len(metrics.coverage)
        lines = [
            f"{self._ending()} after {metrics.seconds(steps):g} s "
            f"({steps} step{'' if steps == 1 else 's'}): "
            f"{self._standing(final=True)}, {summary['timeouts']} timeouts, "
            f"median decision {summary['decision_ms']['p50']:.1f} ms."
        ]
        if visits := summary.get("seconds_between_visits"):
            lines.append(
                f"Between visits: mean {visits['mean']:.1f} s, worst {visits['worst']:.1f} s."
            )
        lines += blocked_lines(summary)
        if not_home := summary.get("not_home"):
            lines.append(f"Did not get home: {', '.join(not_home)}.")
        lines += [
            f"A simulated operator retired {each['robot']} at {each['seconds']:g} s, once it had "
            f"been down for {summary['retire_after']:g} s, at its true place {tuple(each['at'])}."
            for each in summary.get("retired", ())
        ]
        if margins := summary.get("widened_margins"):
            lines.append(
                f"Robots kept a margin of up to {max(margins.values()):g} m, as their poses "
                "may be off by that much."
            )
        if shut_out := summary.get("shut_out_area"):
            lines.append(
                f"That closes the way to {shut_out:g} m². Improve the poses, or set safety.margin."
            )
        if summary["margins_left"]:
            lines.append(
                f"Robots left their margin and slowed down {summary['margins_left']} times."
            )
        if targets := summary.get("targets_in_view"):
            count = metrics.mission.scenario.targets.count
            lines.append(f"Targets in view: {targets['mean']:.1f} of {count} on average.")
        _say("\n".join(lines))

    def _ending(self) -> str:
        mission, ending = self._metrics.mission, self._metrics.ending
        if ending == "covered" and mission.scenario.coverage_target < 1:
            return "The target is reached"
        if ending == "covered" and (missing := 1 - self._metrics.coverage[-1]) > 0:
            gaps = square_meters(missing * mission.square_meters(mission.coverable))
            return f"Done but for {gaps} of gaps between the photos"
        if ending == "covered" and mission.unreachable.any():
            return "All in reach is covered"
        return _ENDINGS[ending]

    def _standing(self, final: bool = False) -> str:
        metrics = self._metrics
        what = "in view" if metrics.mission.scenario.memory == "none" else "covered"
        share = percent(metrics.coverage[-1])
        driven, collisions = sum(metrics.distance), metrics.collision_counter.collisions
        if final and (brief := unreachable_in_brief(metrics.mission)):
            what += f" while {brief}"
        return f"{share} {what}, {driven:.0f} m driven, {collisions} collisions"


def _say(text: str) -> None:
    with contextlib.suppress(OSError):  # a closed terminal must not cost the results
        print(text, flush=True)
