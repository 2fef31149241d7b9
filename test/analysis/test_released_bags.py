"""Bags of every released format version must go on opening."""

import json
from pathlib import Path

import pytest
from bag_tools import analyzed, rag

# Recorded by `rag swarm` over DDS. Never record one again: add a bag for each new format version.
# If decisions change, raise PLANNER_VERSION.
DATA = Path(__file__).parent.parent / "data"
pytestmark = pytest.mark.parametrize("folder", sorted(DATA.glob("bag_v*")), ids=lambda p: p.name)


def test_the_bag_of_each_format_version_still_opens_whole(tmp_path, folder):
    live = json.loads((folder / "summary.json").read_text())
    summary = analyzed(tmp_path, folder)
    assert summary["notes"] == []
    assert summary["decisions"] == live["robots"] * live["steps"]
    for key in ("coverage", "collisions", "timeouts", "decision_ms"):
        assert summary[key] == live[key]


def test_it_replays(capsys, folder):
    assert rag("replay", folder) == 0
    assert "decisions match" in capsys.readouterr().out
