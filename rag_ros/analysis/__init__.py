"""From bags to figures, a report and replay. Nothing here needs ROS."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path


def analyze(bags: Sequence[str | Path], out: str | Path) -> Path:
    """Write `summary.json`, `steps.csv` and `report.html` into `out`; return the report's path."""
    # Imported here, because the recorder needs this package but none of these.
    from rag_ros.analysis.findings import analyze_run
    from rag_ros.analysis.merge import load_runs
    from rag_ros.analysis.report.files import write_outputs

    return write_outputs([analyze_run(run) for run in load_runs(list(map(Path, bags)))], Path(out))
