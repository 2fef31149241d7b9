"""The benchmarks of whole missions, at sizes that take seconds."""

import pytest
from mission_support import disc, mission_of, team, walled
from PIL import Image

from rag_ros.cli.main import main
from rag_ros.experiments import safety
from rag_ros.experiments.central import central_plan
from rag_ros.inputs import load_scenario
from rag_ros.maps.mission import Mission
from rag_ros.scenario.area import Area
from rag_ros.sim.run import simulate


def test_the_central_plan_needs_the_length_of_its_lanes():
    mission = mission_of(team([(1, 1.5), (1, 4.5)], camera=disc(2)), Area(40, 6))
    seconds, meters = central_plan(mission)
    assert seconds == pytest.approx(39, abs=1.5)
    assert meters == pytest.approx(2 * seconds, rel=0.05)


def test_it_drives_around_walls():
    robots = team([(1, 1.5)], camera=disc(2))
    straight, _ = central_plan(mission_of(robots, walled(20, 3)))
    around, _ = central_plan(
        mission_of(robots, walled(20, 3, (8, 0, 8.2, 2.2), (11, 0.8, 11.2, 3)))
    )
    assert around > straight + 1


def test_missions_are_compared_in_seconds(capsys):
    flags = ["--map", "16x12", "--robots", "2", "--instances", "2", "--jobs", "1"]
    rows = ["defaults", "central plan", "no-negotiation"]
    assert main(["benchmark", "missions", "--only", "covering", *flags, "--rows", *rows]) == 0
    table = [line.split("|") for line in capsys.readouterr().out.splitlines()[4:]]
    assert [cells[1].strip() for cells in table] == rows
    for cells, algorithm in ((table[0], "rag"), (table[2], "no-negotiation")):
        seconds = [seconds_to_the_end(algorithm, seed) for seed in (0, 1)]
        assert float(cells[2].split()[0]) == pytest.approx(sum(seconds) / 2, abs=0.051)
    assert table[1][4].strip() == "not counted"


def seconds_to_the_end(algorithm, seed):
    flags = {"map": "16x12", "robots": 2, "sensing_radius": 5, "comm_range": 30, "move": 2}
    metrics = simulate(Mission(load_scenario(None, algorithm=algorithm, seed=seed, **flags)))
    return metrics.seconds(len(metrics.coverage))


def test_a_failed_case_is_printed_and_makes_the_status_1(monkeypatch, capsys):
    def judge(seed):
        return safety.Verdict(seed, "niches", 10.0 * seed, limit=20.0, not_home=(), collisions=0)

    monkeypatch.setattr(safety, "judge", judge)
    assert main(["benchmark", "homing", "--seed", "1", "--instances", "3", "--jobs", "1"]) == 1
    *_, totals, failure = capsys.readouterr().out.splitlines()
    assert totals.replace("|", "").split() == ["all", "3", "0", "0", "1", "100%", "150%"]
    assert failure == str(judge(3))


def test_a_note_on_the_map_is_given_once(tmp_path, caplog):
    picture = Image.new("L", (60, 40), 254)
    picture.paste(205, (0, 0, 60, 5))
    picture.save(tmp_path / "lab.pgm")
    (tmp_path / "lab.yaml").write_text(
        "{image: lab.pgm, resolution: 0.2, origin: [0, 0, 0], negate: 0, occupied_thresh: 0.65, "
        "free_thresh: 0.25}"
    )
    flags = ["--map", str(tmp_path / "lab.yaml"), "--robots", "2", "--instances", "2"]
    parts = ["--only", "covering", "planning", "--rows", "defaults", "--jobs", "1"]
    assert main(["benchmark", "missions", *flags, *parts]) == 0
    assert caplog.text.count("a map saver's unknown") == 1
