"""What is said of a map before the run and after it, on the maps that once misled."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from mission_support import Run, disc, mission_of, paint, team, walled
from PIL import Image, ImageDraw

from rag_ros.analysis.results.colors import robot_bytes
from rag_ros.analysis.results.estimate import likely_seconds, unreachable_lines
from rag_ros.analysis.results.painter import OUT_OF_REACH
from rag_ros.cli.main import main
from rag_ros.inputs import load_scenario
from rag_ros.maps.mission import Mission
from rag_ros.messages.records import Arrival, Beacon, Decision, State
from rag_ros.scenario.area import Area
from rag_ros.scenario.geometry import Camera
from rag_ros.scenario.schema import Safety

CASES = Path(__file__).parents[1] / "data" / "cases"
DOWN = Camera("rectangle", length=4.6, width=7.0, over_walls=True)
NARROW_DOOR = "turtlebot4", "--map", CASES / "narrow_door" / "map.yaml"


def rag(capsys, *words):
    status = main(list(map(str, words)))
    printed = capsys.readouterr()
    return status, printed.out + printed.err


def share_out_of_reach(path):
    """Return the share of the narrow door's map, drawn 1,000 by 400, that has purple stripes."""
    pixels = np.asarray(Image.open(path))
    return sum((pixels == color).all(axis=2).sum() for color in OUT_OF_REACH) / 400_000


def test_check_names_a_narrow_door_and_draws_the_room_behind_it(capsys, tmp_path):
    status, output = rag(capsys, "check", *NARROW_DOOR, "--out", tmp_path)
    assert status == 0 and "Map: 10 x 4 m" in output and "tb4_1: (" in output
    gap = re.search(r"door or gap of about ([\d.]+) m, and tb4_0 needs 0.85 m", output)
    assert float(gap[1]) == pytest.approx(0.7, abs=0.05)
    assert 0.3 < share_out_of_reach(tmp_path / "check.png") < 0.45


@pytest.mark.parametrize("yaw", [0, 2.2])
def test_a_start_can_be_read_off_the_pictures_axes(capsys, tmp_path, monkeypatch, yaw):
    Image.new("L", (200, 120), 255).save(tmp_path / "map.png")
    (tmp_path / "map.yaml").write_text(
        f"image: map.png\nresolution: 0.1\norigin: [-30, 7, {yaw}]\n"
        "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.25\n"
    )
    x, y = Area(20, 12, origin=(-30, 7, yaw)).to_map(4, 9)
    (tmp_path / "team.yaml").write_text(
        f"map: map.yaml\nrobots: [{{name: ada, start: [{x}, {y}]}}]"
    )
    written, write = [], ImageDraw.ImageDraw.text

    def spy(pen, at, text, color, font):
        left, top, right, bottom = pen.textbbox(at, text, font)
        written.append((text, (left + right) / 2, (top + bottom) / 2))
        write(pen, at, text, color, font)

    monkeypatch.setattr(ImageDraw.ImageDraw, "text", spy)
    assert rag(capsys, "check", tmp_path / "team.yaml", "--out", tmp_path)[0] == 0
    places = {text: place for text, *place in written}
    assert {"x (m)", "y (m)", "To cover"} < set(places) and "Out of reach" not in places
    pixels = np.asarray(Image.open(tmp_path / "check.png"))[:, :-200]  # without the legend
    row, column = np.argwhere((pixels == robot_bytes(0)).all(axis=2)).mean(axis=0)
    ticks = np.array([(float(t), *at) for t, *at in written if re.fullmatch(r"-?\d+", t)])
    below = ticks[:, 2] > ticks[:, 2].max() - 3
    read_x = np.polyval(np.polyfit(ticks[below, 1], ticks[below, 0], 1), column)
    read_y = np.polyval(np.polyfit(ticks[~below, 2], ticks[~below, 0], 1), row)
    assert (read_x, read_y) == pytest.approx((x, y), abs=0.1)
    assert places["ada"] == pytest.approx([column, row], abs=40)


def test_a_run_says_what_is_out_of_reach_before_and_beside_its_percentage(capsys, tmp_path):
    status, output = rag(capsys, "simulate", *NARROW_DOOR, "--out", tmp_path / "run")
    assert status == 0 and output.index("door or gap") < output.index("step ")
    assert re.search(
        r"100.0% covered while 1\d\.\d m² \(4\d\.\d% of the area\) is out of reach", output
    )
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    assert 14 < summary["unreachable_area"] < 37 - summary["coverable_area"]
    assert 0.3 < share_out_of_reach(tmp_path / "run" / "coverage.png") < 0.45


def test_another_parcel_is_named_with_a_transit_that_joins_it(capsys, tmp_path):
    scenario, picture = CASES / "two_fields" / "team.yaml", tmp_path / "look.png"
    output = rag(capsys, "check", scenario, "--out", picture)[1]
    transit = re.search(r"6,300 m² around .*: another parcel; `transit: (\d+)`", output)[1]
    output = rag(capsys, "check", scenario, "--map-transit", transit, "--out", picture)[1]
    assert "To cover: 14,300 m²\nNothing is out of reach" in output


def test_a_start_beside_the_field_is_told_of_transit(capsys, tmp_path):
    status, output = rag(capsys, "check", CASES / "pad_outside" / "team.yaml", "--out", tmp_path)
    assert status == 2 and "is outside the field" in output and "transit" in output


@pytest.mark.parametrize(
    ("area", "flying", "cause"),
    [
        (walled(12, 4, (8, 0, 8.1, 4)), False, "walled off from every start"),
        (Area(12, 4, 0.05, no_fly=paint(12, 4, [(6, 0, 12, 4)])), True, "in a no-fly zone"),
        (Area(12, 4, 0.05, no_fly=paint(12, 4, [(5, 0, 5.5, 4)])), True, "cut off by a no-fly"),
    ],
)
def test_each_cause_is_told_from_the_others(area, flying, cause):
    lines = unreachable_lines(mission_of(team([(1, 1)], camera=disc(1.0), flying=flying), area))
    assert len(lines) == 2 and cause in lines[1]


@pytest.mark.parametrize("seed", [0, 2])
def test_a_robot_with_a_wide_tolerance_gets_to_the_end(seed):
    picture = CASES / "stall_tolerance" / "map.png"
    mission = Mission(load_scenario("turtlebot4", map=picture, map_resolution=0.035, seed=seed))
    summary = Run(mission).finish().metrics.summary()
    assert (summary["ending"], summary["coverage"][-1]) == ("covered", 1.0)
    assert likely_seconds(mission) == pytest.approx(summary["seconds"][-1], rel=0.3)


def test_the_team_does_not_herd_to_the_last_cells():
    picture = CASES / "long_tail" / "map.png"
    run = Run(Mission(load_scenario(map=picture, map_resolution=0.1, robots=5))).finish()
    assert run.metrics.ending == "covered"
    last = [each for each in run.outputs(Decision) if each.step >= len(run.metrics.coverage) - 3]
    ends = {
        (each.step, each.robot): complex(each.action.far_x, each.action.far_y)
        for each in last
        if each.gain
    }
    for each in last:
        own = ends.get((each.step, each.robot))
        others = [ends.get((each.step, j)) for j in each.neighbors]
        assert own is None or all(abs(own - end) > 1 for end in others if end is not None)


@pytest.mark.parametrize("target", ["0.6", "60%"])
def test_a_run_ends_at_its_target(capsys, tmp_path, target):
    output = rag(capsys, "simulate", "--coverage-target", target, "--out", tmp_path / "run")[1]
    coverage = json.loads((tmp_path / "run" / "summary.json").read_text())["coverage"]
    assert coverage[-2] < 0.6 <= coverage[-1] and "The target is reached" in output


def test_robots_stop_at_the_target_with_no_monitor_to_end_the_run():
    run = Run(mission_of(team(3, comm_range=50.0), Area(30, 30), coverage_target=0.5)).steps(80)
    states = {each.sender: each.state for each in run.outputs(Beacon)}
    assert set(states.values()) == {State.FINISHED}
    assert not any(each.distance for each in run.outputs(Arrival)[-30:])
    assert all(0.5 <= brain.covered() < 0.57 for brain in run.simulation.brains)
    assert run.metrics.ending == "covered"


@pytest.mark.parametrize(
    ("words", "fix"),
    [
        (("--coverage-target", "95"), "write `95%`"),
        (("monitoring", "--coverage-target", "0.9"), "`steps`"),
    ],
)
def test_a_target_that_makes_no_sense_is_refused(capsys, words, fix):
    status, output = rag(capsys, "check", *words)
    assert status == 2 and fix in output


def test_parcels_narrower_than_a_cell_are_named_and_then_flown(capsys, tmp_path):
    field = tmp_path / "strips.wkt"
    field.write_text(
        "MULTIPOLYGON(((0 0,40 0,40 20,0 20,0 0)),((0 32.2,40 32.2,40 33.8,0 33.8,0 32.2)))"
    )
    scenario = tmp_path / "team.yaml"
    team_text = (
        "map: {file: strips.wkt, units: meters}\nrobots: 2\n"
        "defaults: {flying: true, sensing_radius: 8, comm_range: 60, move: 6, speed: 4}\n"
    )
    for cell in (2, "auto"):
        scenario.write_text(f"{team_text}cell_size: {cell}\n")
        output = rag(capsys, "check", scenario, "--out", tmp_path)[1]
        transit = re.search(r"64(?:\.0)? m² around .*: another parcel; `transit: (\d+)`", output)[1]
        output = rag(capsys, "check", scenario, "--map-transit", transit, "--out", tmp_path)[1]
        assert "Nothing is out of reach" in output
    rag(capsys, "simulate", scenario, "--map-transit", transit, "--out", tmp_path / "run")
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    assert summary["coverable_area"] == pytest.approx(864, rel=0.005)
    assert (summary["ending"], summary["unreachable_area"]) == ("covered", 0)


def test_a_door_that_the_cells_miss_is_blamed_on_them():
    area = walled(10, 4, (5, 0, 5.1, 1.5), (5, 2.5, 5.1, 4))
    robots = team([(1, 1)], radius=0.175)
    mission = mission_of(robots, area, cell_size=0.7, safety=Safety(margin=0.2))
    assert "cell_size" in unreachable_lines(mission)[1]


@pytest.mark.parametrize(
    ("area", "settings"),
    [
        (Area(16, 8, 0.05, no_fly=paint(16, 8, [(8, 0, 16, 8)])), {"flying": True, "camera": DOWN}),
        (Area(4, 3), {"camera": Camera("sector", radius=2.0, fov=0.25)}),
    ],
    ids=["beside a no-fly zone", "narrow sector"],
)
def test_hard_views_still_get_to_the_end(area, settings):
    assert Run(mission_of(team(1, **settings), area)).finish().metrics.ending == "covered"
