"""The time left, on the progress line and by a robot's own word."""

import math
import re

import pytest
from mission_support import Run, mission_of, team

from rag_ros.analysis.results.progress import Progress
from rag_ros.scenario.schema import Failure

STARTS = [(2, 2), (10, 10)]


def line_of(run, capsys):
    Progress(run.metrics).update()
    return capsys.readouterr().out


def test_the_line_foretells_the_end(capsys):
    run = Run(mission_of(team(STARTS))).steps(3)
    said = int(re.search(r"about (\d+) s left", line_of(run, capsys))[1])
    assert max(brain.seconds_left() for brain in run.simulation.brains) == pytest.approx(
        said, abs=3
    )
    steps = len(run.finish().metrics.coverage)
    assert run.metrics.seconds(steps - 3) == pytest.approx(said, rel=0.4)
    assert "left" not in line_of(run, capsys)


def test_a_dead_robots_route_soon_stops_counting():
    run = Run(mission_of(team(STARTS), failures=(Failure("crash", ("r1",), 3.5),)))
    assert len(run.steps(2).metrics.seconds_left) == 2
    assert len(run.steps(7).metrics.seconds_left) == 1


def test_a_patrol_has_no_end(capsys):
    run = Run(mission_of(team(STARTS), memory="fading")).steps(2)
    assert "left" not in line_of(run, capsys)
    assert math.isnan(run.simulation.brains[0].seconds_left())
