"""Whole missions in the in-process simulator."""

import itertools
import json
import math
from dataclasses import replace

import numpy as np
import pytest
from mission_support import Run, disc, maze, mission_of, paint, team, walled

from rag_ros.cli.main import main
from rag_ros.inputs import load_scenario
from rag_ros.maps.mission import Mission
from rag_ros.messages.events import Send, Velocity
from rag_ros.messages.records import Arrival, Decision, Share, State
from rag_ros.robot.planning.gains import CoverageGains
from rag_ros.scenario.area import Area
from rag_ros.scenario.geometry import Camera, Pose
from rag_ros.sim.run import simulate


def assert_covered(metrics):
    assert metrics.ending == "covered"
    assert metrics.coverage == sorted(metrics.coverage)
    assert metrics.collision_counter.collisions == 0


@pytest.mark.parametrize(("name", "steps"), [("default", 40), ("mixed", None), ("building", None)])
def test_bundled_missions_cover_everything(name, steps):
    metrics = simulate(Mission(load_scenario(name, steps=steps)))
    assert_covered(metrics)
    assert metrics.coverage[-1] == 1


@pytest.mark.parametrize(("name", "radius"), [("tb3_sandbox", 0.8), ("depot", 2), ("warehouse", 5)])
def test_nav2_maps_are_covered_completely(nav2_maps, name, radius):
    flags = {"robots": 6, "sensing_radius": radius, "comm_range": 4 * radius, "move": radius / 2}
    assert_covered(simulate(Mission(load_scenario(map=nav2_maps / f"{name}.yaml", **flags))))


@pytest.mark.parametrize("seed", range(4))
def test_mazes_with_narrow_doors_are_covered_completely(seed):
    drive = ("holonomic", "differential")[seed % 2]
    mission = mission_of(team(3, camera=disc(1.5), drive=drive), maze(4, seed), seed=seed)
    assert mission.coverable.sum() == (~mission.grid.opaque).sum()
    assert_covered(simulate(mission))


def test_a_mixed_team_of_cameras_on_a_rotated_map_keeps_out_of_its_no_fly_zone():
    no_fly = paint(10, 8, [(6, 2, 8, 6)])
    area = walled(10, 8, (4, 0, 4.2, 6), no_fly=no_fly, origin=(3.0, -7.0, 0.6))
    drone = Camera("rectangle", length=3, width=2, over_walls=True)
    a, b, c = team(3)
    robots = (
        replace(a, camera=Camera("sector", radius=2.5, fov=1.2), drive="differential"),
        replace(b, camera=drone, flying=True),
        replace(c, camera=disc(1.2)),
    )
    metrics = simulate(mission_of(robots, area))
    assert_covered(metrics)
    for pose in metrics.paths[1]:
        u, v = area.to_local(pose.x, pose.y)
        assert not (6 < u < 8 and 2 < v < 6)


def test_robots_stand_still_once_they_know_that_all_is_covered():
    run = Run(mission_of(team(3, comm_range=30.0))).finish().steps(12)
    since = run.simulation.now
    run.steps(3)
    assert all(arrival.finished for arrival in run.outputs(Arrival, since=since))
    assert not any(v != Velocity() for v in run.outputs(Velocity, since=since))
    assert {brain.status(0).state for brain in run.simulation.brains} == {State.FINISHED}


def test_no_robot_moves_farther_than_its_move():
    metrics = simulate(mission_of(team(4, move=0.7), maze(4, 9, door=0.9)))
    hops = [
        math.dist((a.x, a.y), (b.x, b.y)) for p in metrics.paths for a, b in itertools.pairwise(p)
    ]
    assert 0.65 < max(hops) <= 0.7 + 0.01


def test_priorities_draw_the_robot_and_zero_needs_no_visit():
    priority = np.ones((10, 40), np.float32)
    priority[:, :18], priority[:, 36:] = 9, 0
    mission = mission_of(team([(10, 2.5)]), Area(20, 5, 0.5, priority=priority))
    xs = [pose.x for pose in simulate(mission).paths[0]]
    assert xs.index(min(xs)) < xs.index(max(xs))
    assert not mission.coverable[mission.grid.locate(19, 2)]


def test_without_memory_a_crowded_out_robot_heads_for_open_ground():
    wide, narrow = team([(10, 10), (10.8, 10)], comm_range=30.0)
    robots = replace(wide, camera=disc(8), moves=((0.0, 0.0), (0.1, 0.0))), narrow
    run = Run(mission_of(robots, Area(30, 20), memory="none", steps=12, cell_size=0.25)).finish()
    gains = [decision.gain for decision in run.outputs(Decision, robot=1)]
    assert gains[0] == 0
    assert gains[-1] == pytest.approx(math.pi * 4, rel=0.1)


@pytest.mark.parametrize("budget", [0, 40, 300])
def test_shares_keep_to_the_senders_budget(budget):
    run = Run(mission_of(team(3, share_bytes=budget, comm_range=30.0), Area(20, 20))).steps(8)
    spent = {}
    for send in run.outputs(Send):
        if isinstance(send.message, Share):
            key = send.message.sender, send.peers, send.message.step
            spent[key] = spent.get(key, 0) + len(send.message.data)
    assert max(spent.values(), default=0) <= budget
    assert bool(spent) == bool(budget)


@pytest.mark.parametrize(
    ("name", "flags", "group", "sign"),
    [
        ("monitoring", {"map": "20x14", "robots": 4, "steps": 30}, "steps_between_visits", -1),
        ("tracking", {"map": "24x18", "robots": 4, "steps": 30}, "targets_in_view", 1),
    ],
    ids=["monitoring", "tracking"],
)
def test_coordination_beats_isolation(name, flags, group, sign):
    def score(algorithm):
        scenario = load_scenario(name, algorithm=algorithm, seed=0, **flags)
        return sign * simulate(Mission(scenario)).summary()[group]["mean"]

    assert score("rag") > score("isolated")


def test_robots_detect_only_the_targets_in_their_footprint():
    run = Run(Mission(load_scenario("tracking", steps=6))).finish()
    counts = []
    for decision in run.outputs(Decision):
        here, targets = decision.briefing.pose, run.metrics.targets.at(decision.step - 1)
        distance = {t: math.dist((t.x, t.y), (here.x, here.y)) for t in targets}
        seen = set(decision.briefing.detections)
        assert {t for t in targets if distance[t] < 3.4} <= seen
        assert seen <= {t for t in targets if distance[t] < 4.6}
        counts.append(len(seen))
    assert sum(counts) > 0


def east_only(footprints):
    cells = {c for f in footprints for c, x in zip(f.cells, f.points[:, 0], strict=True) if x > 7}
    return float(len(cells))


def test_a_users_objective_steers_the_team():
    robots = team([(6, 3), (6, 5)])
    mission = mission_of(robots, memory="none", steps=5, objective=f"{__name__}:east_only")
    first, second = (path[-1] for path in simulate(mission).paths)
    assert min(first.x, second.x) > 8.5
    assert math.dist((first.x, first.y), (second.x, second.y)) > 3.5


def test_rag_simulate_repeats_itself_and_never_overwrites(tmp_path):
    def results(folder, seed):
        words = ["--steps", "4", "--loss", "0.2", "--seed", seed, "--out", str(tmp_path / "run")]
        assert main(["simulate", *words]) == 0
        picture = (tmp_path / folder / "coverage.png").read_bytes()
        return json.loads((tmp_path / folder / "summary.json").read_text()), picture

    first, picture = results("run", "1")
    assert results("run_2", "1") == (first, picture)
    other, other_picture = results("run_3", "2")
    assert other["coverage"] != first["coverage"] and other_picture != picture
    assert (first["format_version"], first["robots"], first["steps"]) == (1, 6, 4)
    assert len(first["coverage"]) == 4


def test_a_bad_objective_is_refused_before_anything_is_written(tmp_path, capsys):
    scenario = tmp_path / "s.yaml"
    scenario.write_text("format_version: 1\nmap: 9x9\nrobots: 1\nobjective: no_such_module:f\n")
    assert main(["simulate", str(scenario), "--out", str(tmp_path / "run")]) == 2
    assert "objective" in capsys.readouterr().err
    assert not (tmp_path / "run").exists()


def test_the_observer_counts_each_collision_once():
    metrics = Run(mission_of(team([(2, 2), (6, 2)]), walled(8, 6, (4, 4, 5, 5)))).metrics
    for x in [5, 2.3, 2.2, 2.3, 5] + [2.3] * 70:
        metrics.observe([Pose(2, 2), Pose(x, 2)], 0.0)
    assert metrics.collision_counter.collisions == 2
    assert metrics.collision_counter.closest_approach == pytest.approx(-0.2)
    for x in (3.79, 3.81, 3.79, 0.1):
        metrics.observe([None, Pose(x, 4.5)], 0.0)
    assert metrics.collision_counter.collisions == 4


def test_the_observer_finds_a_collision_in_a_large_team():
    mission = mission_of(team(80), Area(60, 60))
    metrics, poses = Run(mission).metrics, list(mission.starts)
    metrics.observe([Pose(poses[9].x + 0.3, poses[9].y), *poses[1:]], 0.0)
    assert metrics.collision_counter.collisions == 1


def test_watching_a_run_does_not_change_it():
    mission = Mission(load_scenario("mixed", steps=5, loss=0.3))
    assert Run(mission).finish().metrics.paths == simulate(mission).paths


@pytest.mark.parametrize("settings", [{"max_in_neighbors": 1}, {"lookahead": 3}, {}])
def test_each_decision_bounds_its_coin_and_keeps_to_the_evaluation_limit(settings):
    robots = team(8, camera=disc(3), comm_range=5.0, moves=4, **settings)
    mission = mission_of(robots, Area(25, 25), memory="none", steps=4)
    decisions, overlaps = Run(mission).finish().outputs(Decision), []
    for own in decisions:
        heard = {own.robot, *own.neighbors}
        unheard = [d for d in decisions if d.step == own.step and d.robot not in heard]
        gains = CoverageGains(mission, own.options, mission.weights.__getitem__)
        left = gains([option for other in unheard for option in other.options])
        overlaps.append(max(np.subtract(gains([]), left)))
        assert overlaps[-1] <= own.coin + 1e-9
        assert own.evaluations <= len(own.options) * (len(own.neighbors) + 1)
    assert max(overlaps) > 0
    assert min(decision.coin for decision in decisions) < math.pi * 9 / 2


def test_without_negotiation_robots_still_share_memory_but_hear_no_gain_or_action():
    robots = team([(3, 3), (5, 3), (4, 5)], comm_range=20.0)
    run = Run(mission_of(robots, algorithm="no-negotiation", steps=4)).finish()
    decisions = run.outputs(Decision)
    assert all(len(each.briefing.neighbors) == 2 for each in decisions)
    assert any(each.briefing.shares for each in decisions)
    assert not any(each.heard or each.neighbors or each.timeouts for each in decisions)
    assert all(each.coin >= each.gain for each in decisions[:3])


def test_one_robot_goes_to_a_small_patch_and_the_others_stand():
    priority = np.zeros((20, 30), np.float32)
    priority[10:12, 20:22] = 1
    robots = team([(8, 10), (5, 7), (5, 13)], comm_range=40.0)
    metrics = simulate(mission_of(robots, Area(30, 20, 1.0, priority=priority)))
    assert_covered(metrics)
    assert metrics.distance[0] > 9
    assert sum(meters > 2 for meters in metrics.distance) == 1


def test_the_summary_gives_seconds_and_meters():
    metrics = simulate(mission_of(team(2, move=2.0)))
    summary = metrics.summary()
    assert summary["seconds"] == [2.0 * step for step in range(1, summary["steps"] + 1)]
    assert summary["seconds_to_95"] == 2.0 * summary["steps_to_95"] <= summary["seconds_to_99"]
    for meters, track in zip(summary["distance"], metrics.tracks, strict=True):
        steps = (math.dist((a.x, a.y), (b.x, b.y)) for a, b in itertools.pairwise(track))
        assert meters == pytest.approx(sum(steps), rel=0.03)
