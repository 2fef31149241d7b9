"""Robots with a lidar, among things that are not on the map, on the realistic base."""

import math
from dataclasses import replace

import numpy as np
import pytest
from mission_support import Run, disc, mission_of, room, team, walled

from rag_ros.analysis.merge import load_runs
from rag_ros.analysis.replay import replay
from rag_ros.messages.events import Retire, Scan
from rag_ros.messages.records import Beacon, Decision, State
from rag_ros.robot.sensors.scan import PlacedScan
from rag_ros.scenario.area import Area
from rag_ros.scenario.geometry import Pose
from rag_ros.scenario.schema import BASES, Failure, Hardware, Obstacle, Safety, Simulator
from rag_ros.sim.faults import fault_scenario, judge
from rag_ros.sim.lidar import SimulatedLidar
from rag_ros.sim.recorder import record_simulation

LIDAR = Hardware(scan_topic="scan")
BOX = Obstacle(at=Pose(5, 1.5, 0.3), size=(1.0, 1.0))


def mission(starts, area, *obstacles, hardware=LIDAR, drive="holonomic", **settings):
    robots = team(starts, camera=disc(1.5), hardware=hardware, drive=drive)
    simulator = Simulator(base=BASES["realistic"], obstacles=obstacles)
    return mission_of(robots, area, simulator=simulator, **settings)


def summary(*args, **settings):
    return Run(mission(*args, **settings)).finish().metrics.summary()


@pytest.mark.parametrize("drive", ["holonomic", "differential"])
def test_a_box_is_hit_without_a_lidar_and_passed_with_one(drive):
    setup = [(1, 1.5)], Area(10, 3), replace(BOX, at=Pose(5, 1, 0.3))
    assert summary(*setup, drive=drive, hardware=Hardware())["collisions"]
    result = summary(*setup, drive=drive)
    assert (result["collisions"], result["blocked_area"]) == (0, pytest.approx(1, abs=0.1))


@pytest.mark.parametrize("drive", ["holonomic", "differential"])
def test_a_robot_with_late_scans_does_not_commute_between_things_that_it_has_been_around(drive):
    things = Obstacle(at=Pose(2.5, 2), radius=0.5), Obstacle(at=Pose(7, 2, 0.6), size=(1.5, 0.8))
    run = Run(mission([(1, 1)], Area(9, 4), *things, drive=drive, steps=45))
    lidar, poses = run.simulation._lidars[0], [run.simulation.poses[0]]

    def half_a_period_late(pose, *rest):
        before, poses[0] = poses[0], pose
        yaw = pose.yaw + math.remainder(before.yaw - pose.yaw, math.tau) / 2
        then = Pose((pose.x + before.x) / 2, (pose.y + before.y) / 2, yaw)
        return SimulatedLidar.scan(lidar, then, *rest)

    lidar.scan = half_a_period_late
    result = run.finish().metrics.summary()
    assert (result["ending"], result["collisions"]) == ("stalled", 0)
    assert result["blocked_area"] == pytest.approx(math.pi / 4 + 1.2, abs=0.2)


def test_a_closed_door_is_reported_with_the_area_behind_it():
    rooms = walled(10, 4, (5, 0, 5.1, 1.5), (5, 2.5, 5.1, 4))
    run = Run(mission([(1, 1)], rooms, Obstacle(at=Pose(5.05, 2), size=(0.1, 1.0)))).finish()
    result = run.metrics.summary()
    assert (result["collisions"], result["ending"]) == (0, "stalled")
    assert 17 < result["blocked_area"] < 20
    status = run.simulation.brains[0].status(0)
    assert status.blocked_area == pytest.approx(result["blocked_area"], abs=0.3)


@pytest.mark.parametrize("is_the_last_look", [False, True])
def test_a_door_that_opens_out_of_sight_is_looked_at_again(is_the_last_look, monkeypatch):
    if is_the_last_look:
        monkeypatch.setattr("rag_ros.robot.sensors.lidar._SECOND_LOOKS", 1)
    screens = (5, 0, 5.1, 1.2), (6.5, 0.8, 6.6, 2)
    rooms = walled(12, 2, (3, 0, 3.1, 0.5), (3, 1.5, 3.1, 2), *screens)
    door = Obstacle(at=Pose(3.05, 1), size=(0.1, 1.0), leaves=12)
    run = Run(mission([(4, 1)], rooms, door))
    run.steps(13)
    assert run.outputs(Decision)[-1].briefing.keepouts and run.simulation.poses[0].x > 8
    assert run.finish().metrics.ending == "covered"


def test_a_robot_that_has_come_close_to_a_box_finds_its_way_on():
    things = Obstacle(at=Pose(2.5, 2), radius=0.5), Obstacle(at=Pose(7, 2, 0.6), size=(1.5, 0.8))
    result = summary([(1, 1), (1, 3)], Area(9, 4), *things, drive="differential")
    assert result["blocked_area"] == pytest.approx(math.pi / 4 + 1.2, abs=0.2)


def test_two_robots_end_their_mission_before_a_closed_door():
    rooms = walled(10, 4, (5, 0, 5.1, 1.5), (5, 2.5, 5.1, 4))
    door = Obstacle(at=Pose(5.05, 2), size=(0.1, 1.0))
    box = Obstacle(at=Pose(2.8, 2.6, 0.3), size=(0.7, 0.7))
    result = summary([(1, 1), (1, 3)], rooms, door, box, drive="differential", steps=140)
    assert (result["ending"], result["collisions"]) == ("stalled", 0)


def test_a_person_who_does_not_brake_meets_a_robot_at_rest():
    walker = Obstacle(at=Pose(14, 0.6), radius=0.25, to=(0.0, 0.6), speed=1.4)
    run = Run(mission([(1, 0.6)], Area(15, 1.2), walker))
    speeds = []
    while 14 - 1.4 * run.simulation.now - run.simulation.poses[0].x > 0.45:
        run.wait(0.05)
        velocity = run.simulation.bases[0].velocity
        speeds.append(math.hypot(velocity.forward, velocity.left))
    assert max(speeds) > 0.9 and speeds[-1] < 0.05


def test_a_stale_scan_stops_the_robot_until_there_is_a_new_one():
    run = Run(mission([(1, 1.5)], Area(30, 3))).steps(4)
    simulation = run.simulation
    lidar, before = simulation._lidars.pop(0), simulation.poses[0].x
    run.steps(6)
    assert simulation.poses[0].x - before < 1.3 and not simulation.bases[0].moving
    assert run.outputs(Beacon)[-1].state == State.NO_SCAN
    simulation._lidars[0] = lidar
    assert run.steps(6).simulation.poses[0].x > before + 4


def test_a_survivor_does_not_wait_out_a_dead_teammate():
    def steps_to_pass(hardware):
        crash = (Failure("crash", ("r1",), 2.5),)
        hall = [(1, 1.2), (4, 1.2)], room(11, 2.4)  # its own share is soon covered
        run = Run(mission(*hall, hardware=hardware, failures=crash)).finish()
        assert (run.metrics.collision_counter.collisions, run.metrics.ending) == (0, "covered")
        return next(step for step, pose in enumerate(run.metrics.paths[0]) if pose.x > 7)

    assert steps_to_pass(LIDAR) < 20 and steps_to_pass(Hardware()) > Simulator().retire_after


def test_a_robot_covers_its_own_side_before_it_lifts_a_fence():
    deaf = (Failure("partition", ("r1",), 1),)
    run = Run(mission([(7, 1), (8, 1)], room(8.5, 8), failures=deaf)).steps(9)
    assert run.outputs(Beacon, 0)[-1].sighted and run.simulation.brains[0].status(0).silent == (1,)


def test_a_fence_stays_with_a_silent_teammate_that_has_no_lidar():
    both = mission([(1, 2), (5, 2)], Area(12, 4), failures=(Failure("partition", ("r1",), 1),))
    robots = both.robots[0], replace(both.robots[1], hardware=Hardware())
    run = Run(mission_of(robots, Area(12, 4), failures=both.scenario.failures)).steps(20)
    assert run.simulation.brains[0].status(0).silent == (1,)


@pytest.mark.parametrize("motion", ["continuous", "stepwise"])
@pytest.mark.parametrize("drive", ["holonomic", "differential"])
def test_robots_in_an_outage_longer_than_promised_collide_only_without_lidars(drive, motion):
    def collisions(hardware):
        ours, theirs = team([(1, 1.5), (7, 1.5, math.pi)], hardware=hardware, drive=drive)
        head_on = replace(ours, moves=((0.5, 0.0),)), replace(theirs, moves=((-0.5, 0.0),))
        deaf, rash = (Failure("partition", ("r1",), 2.4),), Safety(partition_steps=5)
        settings = {"failures": deaf, "safety": rash, "motion": motion, "steps": 20}
        simulator = Simulator(base=BASES["realistic"])
        run = Run(mission_of(head_on, Area(8, 3), memory="none", simulator=simulator, **settings))
        return run.finish().metrics.collision_counter.collisions

    assert collisions(Hardware()) and not collisions(LIDAR)


def test_decisions_replay_without_the_scans(tmp_path):
    bag, _ = record_simulation(mission([(1, 1.5), (9, 1)], Area(10, 3), BOX), tmp_path / "bag")
    (run,) = load_runs([bag])
    decisions = [each for step in run.steps for each in run.decisions(step)]
    assert any(len(each.briefing.keepouts) > 5 for each in decisions)
    verdict = replay(run)
    assert (verdict.confirmed, verdict.difference) == (len(decisions), None)


def test_the_simulated_lidar_measures_walls_boxes_and_teammates_on_a_turned_map():
    area = replace(walled(8, 8, (6, 0, 6.1, 8)), origin=(0.0, 0.0, math.pi / 2))
    robots = team([(-4, 3), (-2, 3)], hardware=LIDAR)
    box = Obstacle(at=Pose(-4, 1, math.pi / 2), size=(1.0, 3.0))
    made = mission_of(robots, area, simulator=Simulator(obstacles=(box,)))
    scan = SimulatedLidar(made, 0).scan(made.starts[0], made.starts, 0.0)
    behind, right, ahead, left = scan.ranges[::45]
    assert (behind, right, ahead) == pytest.approx((math.inf, 1.5, 1.8))
    assert left == pytest.approx(3.0, abs=0.04)


def test_a_late_scan_from_a_turning_robot_is_placed_where_it_was_measured():
    floor = mission([(5, 5)], Area(10, 10)).floors[0]
    poses = [(t / 10, Pose(5, 5, t / 10)) for t in range(11)]
    scan = Scan(
        mount=Pose(0.1, 0.0, math.pi / 2),
        angles=np.array([0.0, 0.5]),
        ranges=np.array([2.0, 2.0]),
        nearest=0.1,
        farthest=4.0,
        ages=np.array([0.5, 0.3]),
    )
    offsets = PlacedScan(scan, 1.0, poses, floor, 0.05).hits - (5 + 5j)
    expected = np.exp([0.5j, 0.7j]) * (0.1 + 2j * np.exp([0j, 0.5j]))
    assert offsets == pytest.approx(expected)


def test_a_robot_whose_lidar_has_a_blind_side_turns_to_face_its_way(narrow_lidars):
    result = summary([(9, 1.5)], Area(10, 3), BOX)
    assert (result["collisions"], result["blocked_area"]) == (0, pytest.approx(1, abs=0.1))
    deaf = (Failure("partition", ("r1",), 1),)
    aisle = [(1, 0.6, math.pi), (9, 0.6)], room(10, 1.2)  # walled, so that they lift their fence
    result = summary(*aisle, failures=deaf, memory="fading", steps=25)
    assert result["collisions"] == 0 and result["closest_approach"] < 2


def test_a_retired_teammate_is_an_obstacle_even_to_a_lidar():
    hall = walled(30, 4, (0, 0, 30, 0.1), (0, 3.9, 30, 4))
    crash = (Failure("crash", ("r1",), 1.5),)
    run = Run(mission([(1, 2), (25, 2)], hall, failures=crash, memory="fading"))
    assert all(each.yields for each in run.steps(7).outputs(Decision)[-1].briefing.keepouts)
    run.simulation.deliver([0], Retire(1, at=Pose(25, 2)))
    assert run.steps(1).outputs(Decision)[-1].briefing.keepouts[0].x == pytest.approx(25, abs=0.5)


def test_a_failed_lidar_that_looks_only_ahead_stops_the_robot_too():
    run = Run(mission([(1, 1)], walled(12, 2, (0, 0, 12, 0.1), (0, 1.9, 12, 2))))
    lidar, failed = run.simulation._lidars[0], False
    whole = lidar.scan

    def ahead(*args):
        scan = whole(*args)
        ranges = scan.ranges[45:136] * (math.nan if failed else 1.0)
        return replace(scan, angles=scan.angles[45:136], ranges=ranges)

    lidar.scan = ahead
    before, failed = run.steps(3).simulation.poses[0].x, True
    assert run.steps(5).outputs(Beacon)[-1].state == State.NO_SCAN
    assert 2 < before < run.simulation.poses[0].x < before + 1.3


def test_an_unheard_teammate_that_drives_by_is_no_sign_of_a_wrong_mount():
    assert judge(fault_scenario(245, lidar=True)).passed
