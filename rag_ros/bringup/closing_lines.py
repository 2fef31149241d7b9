"""What follows a run: its report, and where to find everything."""

from __future__ import annotations

import shlex
from collections.abc import Iterator
from pathlib import Path

from rag_ros.bringup.plan import shown
from rag_ros.core.errors import InputError


def closing_lines(out: Path, finished: bool) -> Iterator[str]:
    """Yield the closing lines of a run, and analyze its bag if the mission `finished`."""
    results = [path for path in (out / "summary.json", out / "coverage.png") if path.exists()]
    if results:
        yield "Results: " + ", ".join(map(shown, results))
    bag, analysis = out / "bag", out / "analysis"
    if not bag.exists():
        return
    if not finished:
        words = ["rag", "analyze", shown(bag), "--out", shown(analysis)]
        yield f"For a report: {shlex.join(words)}"
        return
    from rag_ros.analysis import analyze

    try:
        yield f"Report: {shown(analyze([bag], analysis).absolute())}"
    except InputError as error:
        yield f"No report: {error}"
