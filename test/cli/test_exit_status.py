"""A mission that collides or leaves a robot out says so, and keeps its results."""

import json

import pytest

from rag_ros.cli.main import main

TEAM = "map: 12x4\nsteps: 6\nrobots: [{start: [1, 2]}, {start: [11, 2]}]\n"
CRASH = "return_home: true\nfailures: [{kind: crash, robots: [robot_1], at: 4}]\n"
WALL = "simulator: {obstacles: [{at: [3, 2], size: [0.2, 4]}]}\n"


@pytest.mark.parametrize(
    ("more", "status", "last_line", "not_home"),
    [
        ("return_home: true\n", 0, "Report: ", []),
        (CRASH, 3, "The mission failed: robot_1 did not get home.", ["robot_1"]),
        (WALL, 3, "The mission failed: 1 collision.", None),
    ],
)
def test_the_status_tells_how_the_mission_went(more, status, last_line, not_home, tmp_path, capsys):
    (tmp_path / "team.yaml").write_text(TEAM + more)
    out = tmp_path / "run"
    assert main(["simulate", str(tmp_path / "team.yaml"), "--record", "--out", str(out)]) == status
    assert capsys.readouterr().out.splitlines()[-1].startswith(last_line)
    for folder in (out, out / "analysis"):
        assert json.loads((folder / "summary.json").read_text()).get("not_home") == not_home
