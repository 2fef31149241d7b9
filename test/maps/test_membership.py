"""What a robot that joins later may change, and what it may not."""

from dataclasses import replace

import numpy as np
import pytest
from inputs_support import load
from mission_support import disc, mission_of, team, walled

from rag_ros.errors import InputError
from rag_ros.inputs import dump_scenario, parse_dump
from rag_ros.maps.mission import Mission, checksum, united
from rag_ros.scenario.schema import Hardware, Robot

AREA = walled(8, 6, (4, 0, 4.1, 2.8), (4, 3.2, 4.1, 6))
SMALL = Robot("small", radius=0.05, camera=disc(0.5), move=0.4, speed=2.0)


def test_a_newcomer_changes_nothing_that_the_founders_decide_by():
    before, grown = mission_of(team(2), AREA), mission_of(team(2), AREA)
    grown.admit(SMALL)
    afresh = Mission(replace(grown.scenario, founders=None))
    assert afresh.grid.cell < before.grid.cell and afresh.period < before.period
    for mission in (grown, Mission(grown.scenario)):
        assert (mission.period, mission.starts) == (
            before.period,
            (*before.starts, grown.starts[2]),
        )
        assert np.array_equal(mission.weights, before.weights)
        assert mission.ids == {before.world_id, grown.world_id} and len(mission.ids) == 2


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"camera": disc(0.1)}, "camera"),
        ({"hardware": Hardware(command_type="goal_pose")}, "motion"),
    ],
)
def test_a_newcomer_that_does_not_fit_is_refused_and_leaves_no_trace(changes, key):
    mission = mission_of(team(2), AREA)
    with pytest.raises(InputError, match=key):
        mission.admit(replace(SMALL, **changes))
    assert len(mission.robots) == len(mission.starts) == len(mission.index) == 2


def test_only_appended_robots_are_a_difference_that_can_be_bridged():
    own = mission_of(team(2), walled(4, 2, (3, 0, 3.1, 0.8), (3, 1.2, 3.1, 2))).scenario
    longer = replace(own, robots=(*own.robots, SMALL))
    assert united(own, longer).robots == united(longer, own).robots == longer.robots
    first, second = own.robots
    for other in (
        replace(longer, robots=(first, SMALL, second)),
        replace(longer, robots=(first, replace(second, radius=0.3), SMALL)),
        replace(longer, area=walled(4, 2, (3, 0, 3.1, 0.8))),
        replace(longer, deadline=0.3),
    ):
        assert united(own, other) is None


DRAWN = "map: 12x8\nmemory: fading\nrobots: 2\n"
GIVEN = "map: 12x8\nmemory: fading\nrobots: [{start: [2, 2]}, {start: [5, 2]}]\n"


@pytest.mark.parametrize(
    ("text", "change"),
    [
        (DRAWN, "seed: 5"),
        (GIVEN, "objective: riverbank:reward"),
        (GIVEN, "priority: {circle: [5, 5, 2], weight: 3}"),
        (GIVEN, "safety: {partition_steps: 50}"),
        (GIVEN, "safety: {silence_steps: 9}"),
        (GIVEN, "safety: {margin: 0.2}"),
        (GIVEN, "network: {beacon_range: 30}"),
        (GIVEN, "fade_steps: 7"),
        (GIVEN, "return_home: true"),
        (GIVEN, "lane_angle: 0 deg"),
        (GIVEN, "defaults: {acceleration: 0.5}"),
        (GIVEN, "defaults: {share_bytes: 64}"),
        (GIVEN, "defaults: {hardware: {command_type: nav2}}"),
    ],
)
def test_robots_that_disagree_form_no_team(tmp_path, text, change):
    own, other = load(tmp_path, text), load(tmp_path, text + change)
    assert Mission(own).world_id != Mission(other).world_id
    assert united(own, other) is None
    assert checksum(parse_dump(dump_scenario(other))) == Mission(other).world_id


@pytest.mark.parametrize(("old", "new"), [("weight: 3", "weight: 4"), ("[5, 2]", "[5, 3]")])
def test_one_weight_or_one_start_is_a_disagreement(tmp_path, old, new):
    text = GIVEN + "priority: {circle: [5, 5, 2], weight: 3}"
    assert united(load(tmp_path, text), load(tmp_path, text.replace(old, new))) is None


@pytest.mark.parametrize(
    "change",
    [
        "seed: 5",
        "frame: world",
        "network: {loss: 0.2}",
        "simulator: {base: realistic}",
        "defaults: {comm_range: 3, max_in_neighbors: 1}",
        "defaults: {hardware: {pose_topic: amcl_pose, command_type: twist_stamped}}",
    ],
)
def test_what_no_teammate_reckons_with_may_differ(tmp_path, change):
    assert (
        Mission(load(tmp_path, GIVEN)).world_id == Mission(load(tmp_path, GIVEN + change)).world_id
    )


def test_drawn_starts_agree_with_the_same_ones_written_out_and_with_a_longer_list(tmp_path):
    mission = Mission(own := load(tmp_path, DRAWN))
    placed = [replace(r, start=start) for r, start in zip(own.robots, mission.starts, strict=True)]
    assert checksum(replace(own, robots=tuple(placed))) == mission.world_id
    longer = load(tmp_path, DRAWN.replace("robots: 2", "robots: 3"))
    mission.admit(united(own, longer).robots[-1])
    assert Mission(replace(united(longer, own), founders=2)).world_id == mission.world_id
