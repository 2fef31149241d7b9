"""Bags of every released format version must go on opening."""

import json
from pathlib import Path

from bag_tools import analyzed, rag

# Recorded by `rag swarm` over DDS. Never record it again: add a bag for each new format version.
# If decisions change, raise PLANNER_VERSION.
FOLDER = Path(__file__).parent.parent / "data" / "bag_v1"


def test_the_bag_of_format_version_1_still_opens_whole(tmp_path):
    live = json.loads((FOLDER / "summary.json").read_text())
    summary = analyzed(tmp_path, FOLDER)
    assert summary["notes"] == []
    assert summary["decisions"] == live["robots"] * live["steps"]
    for key in ("coverage", "collisions", "timeouts", "decision_ms"):
        assert summary[key] == live[key]


def test_it_replays_or_says_that_the_planner_has_changed(capsys):
    status = rag("replay", FOLDER)
    assert status == 0 or "recorded with planner version 1" in capsys.readouterr().out
