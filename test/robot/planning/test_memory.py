"""A robot's memory costs what it knows, and not the map."""

import random
import tracemalloc

import numpy as np
import pytest
from mission_support import disc, mission_of, team

from rag_ros.maps.cameras import View
from rag_ros.maps.footprints import EVERYWHERE
from rag_ros.maps.robot_map import RobotMap
from rag_ros.messages.records import Briefing
from rag_ros.robot.planning.memory import SeenMap
from rag_ros.robot.planning.tasks import Covering, Monitoring
from rag_ros.scenario.area import Area
from rag_ros.scenario.geometry import Pose


def briefing(step, pose, outlines=()):
    alone = {"neighbors": (), "keepouts": (), "shares": (), "detections": (), "nearest_stranger": 0}
    return Briefing(step=step, pose=pose, held=False, blocked=False, outlines=outlines, **alone)


@pytest.mark.parametrize("timed", [False, True])
def test_any_window_reads_as_a_whole_array_would(timed):
    rng, shape = np.random.default_rng(1), (150, 110)
    memory, whole = SeenMap(shape, timed), np.zeros(shape, int if timed else bool)
    for step in range(1, 15):
        view = View(rng.integers(111), rng.integers(91), rng.random((40, 20)) < 0.3)
        memory.mark(view, step)
        whole[view.window][view.mask] = step
        top, left = rng.integers(160, size=2)
        for window in (EVERYWHERE, view.window, (slice(top, top + 50), slice(left, left + 70))):
            assert np.array_equal(memory[window], whole[window])
        assert np.count_nonzero(whole[memory.extent()]) == np.count_nonzero(whole)


def test_the_covered_share_counts_half_of_the_edge_also_along_tiles():
    mission, rng = mission_of(team(1), Area(30, 20)), random.Random(1)
    for _ in range(40):
        task = Covering(RobotMap(mission, 0))
        assert task.covered() == 0
        task.update(briefing(1, Pose(rng.uniform(0, 30), rng.uniform(0, 20))))
        seen, left = task.known(), np.pad(~task.known(), 1)
        edge = seen & (left[:-2, 1:-1] | left[2:, 1:-1] | left[1:-1, :-2] | left[1:-1, 2:])
        assert task.covered() == (seen.sum() - edge.sum() / 2) / seen.size


def test_ages_count_from_the_last_look_or_from_the_start():
    mission = mission_of(team(1, camera=disc(1)), memory="fading")
    task = Monitoring(RobotMap(mission, 0))
    task.update(briefing(3, Pose(2, 2)))
    task.update(briefing(10, Pose(9, 9)))
    ages = task.ages(EVERYWHERE)
    assert [ages[mission.grid.locate(at, at)] for at in (2, 9, 5)] == [7, 0, 10]


@pytest.mark.parametrize(("kind", "memory"), [(Covering, "cumulative"), (Monitoring, "fading")])
def test_a_step_on_a_large_map_touches_no_array_of_it(kind, memory):
    mission = mission_of(
        team([(100, 100), *((x, 9) for x in range(1, 9))]), Area(200, 200), memory=memory
    )
    own, pose = RobotMap(mission, 0), mission.starts[0]
    window = mission.view(pose, disc(5)).window

    def step():
        task = kind(own)
        task.update(briefing(1, pose, outlines=(Pose(101.1, 100.1), Pose(101.1, 101.1))))
        assert task.to_plan_for(window).any() and task.worth(window).any() and task.outlines.under
        assert task.covered() > task.written_off()

    step()  # which loads scipy
    tracemalloc.start()
    step()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < mission.coverable.size / 4
