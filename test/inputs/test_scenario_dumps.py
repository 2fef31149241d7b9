"""Dumps hold a whole scenario, and version 1 files stay readable."""

import json
import math

import numpy as np
import pytest
from inputs_support import DATA, at, refusal, write

from rag_ros.inputs import dump_scenario, load_scenario, parse_dump
from rag_ros.inputs.load import bundled_scenarios
from rag_ros.scenario.geometry import Camera, Pose
from rag_ros.scenario.schema import Failure, Network, Scenario

DUMP = DATA / "version_1_dump.json"


@pytest.mark.parametrize("name", ["version_1.yaml", "version_1_dump.json"])
def test_version_1_still_means_the_same(name):
    scenario = load_scenario(DATA / name)
    scout, _, carrier, drone = scenario.robots
    assert (scenario.memory, scenario.fade_steps, scenario.steps) == ("fading", 25.5, 12)
    assert scenario.network == Network(0.01, 0.02, 0.003, 0.004, 250_000, 50)
    assert scenario.failures[1] == Failure("one_way", ("carrier",), 3, None, ("drone",))
    assert (scout.name, scout.camera) == ("scout_0", Camera("sector", 2.5, math.pi / 2))
    assert (carrier.start, carrier.comm_range) == (Pose(0, 3.5, 1.5), math.inf)
    assert (carrier.longest_move, carrier.hardware.pose_topic) == (0.5, "/mocap/carrier/pose")
    assert (drone.camera.width, drone.camera.over_walls) == (pytest.approx(4), True)
    area = scenario.area
    assert (area.width, area.height, area.origin) == (6, 4, (-1.5, 2.25, 0))
    assert (area.walls.sum(), at(area, "walls", 2.2, 6)) == (6, True)
    assert (area.no_fly.sum(), at(area, "no_fly", 4, 3)) == (4, True)
    assert (at(area, "priority", 1, 4), at(area, "priority", 3, 4)) == (4, 0.5)


@pytest.mark.parametrize("name", [*bundled_scenarios(), DATA / "version_1.yaml"], ids=str)
def test_a_dump_loses_nothing(name):
    before = load_scenario(name)
    after = parse_dump(dump_scenario(before))
    assert Scenario(**{**vars(after), "area": before.area}) == before
    for key, value in vars(before.area).items():
        assert np.array_equal(getattr(after.area, key), value)


@pytest.mark.parametrize(("written", "degrees"), [("30 deg", 30), ("-1.5708", -90), ("400deg", 40)])
def test_a_dump_keeps_the_lanes_direction(written, degrees):
    scenario = parse_dump(dump_scenario(load_scenario(map="9x9", lane_angle=written)))
    assert math.degrees(scenario.lane_angle) == pytest.approx(degrees, abs=1e-3)
    assert load_scenario(map="9x9", lane_angle="auto").lane_angle is None
    assert load_scenario(DATA / "release_0_2_dump.json").lane_angle is None


def test_a_dump_saved_again_by_an_editor_still_opens(tmp_path):
    text = json.dumps(json.loads(DUMP.read_text()), indent=4, sort_keys=True)
    assert load_scenario(write(tmp_path / "copy.txt", text.encode("utf-16"))).seed == 7


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda d: d.update(format_version=2), "upgrade"),
        (lambda d: d.pop("format"), "not a scenario"),
        (lambda d: d.pop("area"), "`area` is missing"),
        (lambda d: d["area"].update(walls=d["area"]["walls"][:12]), "area.walls: the layer is"),
        (lambda d: d["area"].update(walls=d["area"]["priority"]), "area.walls: the layer is"),
        (lambda d: d["area"].update(shape=[10**5, 10**5]), "limit of 25,000,000"),
        (lambda d: d["area"].update(width=60), "does not match"),
        (lambda d: d["robots"][0].update(name="a b"), "cannot name a robot"),
        (lambda d: d["defaults"].update(speed=math.nan), "defaults.speed"),
        (lambda d: d["defaults"].update(camera={"radius": 0}), "camera must reach"),
        (lambda d: d["defaults"]["camera"].update(shape="cone"), "as a disc or sector"),
        (lambda d: d["area"].update(georeference={}), "`system` is missing"),
    ],
)
def test_a_damaged_dump_is_refused(damage, message):
    document = json.loads(DUMP.read_text())
    damage(document)
    said = refusal(parse_dump, json.dumps(document), "my bag")
    assert said.startswith("my bag")
    assert message in said


def test_a_cut_off_dump_is_refused():
    assert "not valid JSON" in refusal(parse_dump, DUMP.read_text()[:900])


@pytest.mark.parametrize("name", ["version_1_dump.json", "release_0_2_dump.json"])
def test_a_dump_of_a_release_keeps_every_value(name):
    def part_of(old, new):
        if isinstance(old, dict):
            return all(part_of(value, new[key]) for key, value in old.items())
        if isinstance(old, list):
            return len(old) == len(new) and all(map(part_of, old, new))
        return old == new

    text = (DATA / name).read_text()
    assert part_of(json.loads(text), json.loads(dump_scenario(parse_dump(text))))
    assert not parse_dump(text).safety.adapt_margin  # no release widened it


def test_a_run_of_release_0_1_stays_stepwise_and_counts_whole_cells(tmp_path):
    assert not {"motion", "exact_coverage"} & json.loads(DUMP.read_text()).keys()
    again = load_scenario(write(tmp_path / "again.json", dump_scenario(load_scenario(DUMP))))
    assert (again.motion, again.exact_coverage) == ("stepwise", False)
    assert parse_dump(dump_scenario(load_scenario("paper"))).exact_coverage
