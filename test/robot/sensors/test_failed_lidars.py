"""A lidar that fails, or is mounted otherwise than was said, on the realistic base."""

import math
from dataclasses import replace

import numpy as np
import pytest
from mission_support import Run, disc, mission_of, room, team, walled

from rag_ros.messages.records import Beacon, State
from rag_ros.scenario.area import Area
from rag_ros.scenario.geometry import Pose
from rag_ros.scenario.schema import BASES, Failure, Hardware, Obstacle, Simulator

LIDAR = Hardware(scan_topic="scan")
POST = Obstacle(at=Pose(7, 0.5), radius=0.15)
LANE, CORRIDOR = Area(10, 1), walled(10, 1, (0, 0, 10, 0.1), (0, 0.9, 10, 1))


def start(area, *obstacles, starts=((1, 0.5),), drive="holonomic", base="realistic", **settings):
    robots = team(starts, camera=disc(1.0), hardware=LIDAR, drive=drive)
    simulator = Simulator(base=BASES[base], obstacles=obstacles)
    return Run(mission_of(robots, area, simulator=simulator, **settings))


def spoil(run, change, robot=0):
    """Pass the robot's scans through `change` from now on, and return the way to undo that."""
    lidar = run.simulation._lidars[robot]
    lidar.scan = lambda *args: change(type(lidar).scan(lidar, *args))
    return lambda: delattr(lidar, "scan")


def reading(value, within=math.tau):
    """Make the beams within some angle of the way ahead read one value."""
    return lambda s: replace(s, ranges=np.where(np.abs(s.angles) <= within, value, s.ranges))


def frozen():
    kept = []
    return lambda scan: kept.append(scan) or kept[0]


def drive_to(run, x):
    while run.simulation.poses[0].x < x:
        run.steps(1)


def assert_stands(run, why):
    run.steps(9)
    simulation = run.simulation
    status = simulation.brains[0].status(simulation.now + simulation._offsets[0])
    assert why in status.scan_fault and run.outputs(Beacon, 0)[-1].state == State.NO_SCAN
    assert abs(simulation.bases[0].velocity.forward) + abs(simulation.bases[0].velocity.left) < 0.02
    assert not run.metrics.collision_counter.collisions


@pytest.mark.parametrize(
    ("area", "change", "why"),
    [
        (LANE, reading(math.nan), "only 0 and NaN"),
        (LANE, reading(0.12), "same range"),
        (LANE, reading(1.0), "same range"),
        (LANE, reading(math.nan, within=0.07), "way ahead"),
        (CORRIDOR, reading(math.inf), "shows nothing"),
        (CORRIDOR, reading(12.0), "shows nothing"),
        (CORRIDOR, reading(math.inf, within=0.7), "way ahead"),
    ],
)
def test_a_lidar_that_is_dead_from_the_boot_keeps_its_robot_at_the_start(area, change, why):
    run = start(area, POST, drive="differential")
    spoil(run, change)
    assert_stands(run, why)
    assert run.metrics.distance[0] < 0.2
    assert not any(beacon.sighted for beacon in run.outputs(Beacon))


@pytest.mark.parametrize(
    ("area", "change", "why"),
    [
        (LANE, reading(math.nan), "only 0 and NaN"),
        (LANE, reading(math.inf), "shows nothing"),
        (LANE, frozen(), "frozen"),
        (CORRIDOR, reading(math.inf, within=0.7), "way ahead"),
        (CORRIDOR, frozen(), "frozen"),
    ],
)
def test_a_lidar_that_fails_on_the_way_stops_its_robot_until_it_works(area, change, why):
    run = start(area, POST, drive="differential")
    drive_to(run, 4)
    mend = spoil(run, change)
    assert_stands(run, why)
    mend()
    assert run.steps(2).outputs(Beacon)[-1].state != State.NO_SCAN


@pytest.mark.parametrize("base", ["ideal", "realistic"])
@pytest.mark.parametrize("area", [LANE, CORRIDOR])
def test_a_healthy_lidar_with_nothing_new_to_show_lets_the_mission_finish(area, base):
    run = start(area, base=base).finish()
    assert run.metrics.ending == "covered"
    assert all(beacon.state != State.NO_SCAN for beacon in run.outputs(Beacon)[1:])


def test_a_lidar_that_gives_0_for_free_space_may_leave_all_things_behind():
    run = start(LANE, Obstacle(at=Pose(0.2, 0.5), radius=0.15))
    spoil(run, lambda s: replace(s, ranges=np.where(np.isinf(s.ranges), math.nan, s.ranges)))
    assert run.finish().metrics.covered[:, -1].all()


def test_a_speck_on_the_map_that_is_not_there_stops_nobody():
    run = start(walled(10, 1, (5, 0, 5.1, 0.1)), starts=[(0.5, 0.5)], drive="differential")
    run.simulation._lidars[0]._walls = None
    assert run.steps(12).simulation.poses[0].x > 7


@pytest.mark.parametrize("drive", ["holonomic", "differential"])
def test_the_thin_posts_of_a_map_may_slip_between_the_beams(drive):
    posts = [(x, y, x + 0.05, y + 0.05) for x in (3, 6, 9) for y in (1, 4)]
    run = start(walled(12, 5, *posts), starts=[(1, 2.5)], drive=drive)
    run.simulation._lidars[0]._range = 4.0
    view, blind_degrees = run.simulation.brains[0]._lidar._check.view, []
    while run.simulation.now < 30:
        run.wait(0.1)
        blind_degrees.append(int((~view.seeing).sum()))
    assert run.metrics.distance[0] > 15 and max(blind_degrees[5:]) == 0


def test_a_distant_mast_may_slip_between_the_beams():
    run = start(Area(10, 3), starts=[(1, 1), (3.5, 1.04)])
    for lidar in run.simulation._lidars.values():
        lidar._radii = [min(radius, 0.03) for radius in lidar._radii]
    assert min(run.steps(4).metrics.distance) > 1


def test_the_only_thing_in_view_may_be_taken_away():
    run = start(LANE, Obstacle(at=Pose(3, 0.5), size=(0.5, 1.0), leaves=6)).finish()
    assert run.metrics.ending == "covered"


def test_a_robot_turns_a_gap_of_8_degrees_away_from_a_mast():
    run = start(LANE, Obstacle(at=Pose(4, 0.5), radius=0.015), steps=8)
    gap = np.r_[93:180, 0:88]

    def cut(scan):
        return replace(scan, angles=np.unwrap(scan.angles[gap]), ranges=scan.ranges[gap])

    spoil(run, cut)
    assert not run.finish().metrics.collision_counter.collisions
    assert run.metrics.distance[0] > 2 and max(abs(pose.yaw) for pose in run.metrics.paths[0]) > 2


@pytest.mark.parametrize("drive", ["holonomic", "differential"])
@pytest.mark.parametrize(("turn", "sign"), [(0, -1), (math.pi / 2, 1), (math.pi, 1)])
def test_a_lidar_that_hangs_or_is_turned_unsaid_is_found_out(drive, turn, sign):
    post = Obstacle(at=Pose(0.5, 3.5), radius=0.2)
    run = start(Area(1, 10), post, starts=[(0.5, 1)], drive=drive)
    spoil(run, lambda scan: replace(scan, angles=turn + sign * scan.angles))
    assert_stands(run, "scan_upside_down")


@pytest.mark.parametrize("value", [math.nan, math.inf])
@pytest.mark.parametrize("fails_at", [0, 3])
def test_failed_lidars_do_not_stand_in_for_the_radio(value, fails_at):
    deaf = (Failure("partition", ("r1",), 2),)
    run = start(Area(8, 1), starts=[(2, 0.5), (4, 0.5)], failures=deaf, memory="fading")
    run.wait(fails_at)
    for robot in (0, 1):
        spoil(run, reading(value), robot)
    assert not run.steps(20).metrics.collision_counter.collisions


@pytest.mark.parametrize("area", [Area(14, 1), room(14, 1.2), room(10, 1.2)])
def test_a_lidar_that_goes_blank_in_an_outage_with_no_teammate_in_range_hits_none(area):
    deaf = (Failure("partition", ("r1",), 2),)
    run = start(area, starts=[(5, 0.6), (7, 0.6)], failures=deaf, memory="fading").steps(7)
    for robot in (0, 1):
        spoil(run, reading(math.inf), robot)
    assert not run.steps(25).metrics.collision_counter.collisions


@pytest.mark.parametrize("drive", ["holonomic", "differential"])
@pytest.mark.parametrize(("length", "x", "reach"), [(14, 10, 4.0), (11, 9, 12.0)])
def test_a_thin_sector_that_turns_to_free_space_hides_no_dead_teammate(drive, length, x, reach):
    robots = team([(1, 1.5), (x, 1.5)], camera=disc(2.0), hardware=LIDAR, drive=drive)
    crash, simulator = (Failure("crash", ("r1",), 1),), Simulator(base=BASES["realistic"])
    run = Run(mission_of(robots, room(length, 3), simulator=simulator, failures=crash))
    for lidar in run.simulation._lidars.values():
        lidar._range = reach
    spoil(run.steps(2), reading(math.inf, within=0.3))
    assert not run.steps(20).metrics.collision_counter.collisions


@pytest.mark.parametrize(
    ("area", "narrow", "promises"),
    [
        (room(10, 6), False, True),
        (room(10, 6), True, True),
        (room(11, 6), False, False),
        (Area(4, 3), False, False),
        (walled(6, 2, (0, 0, 6, 0.1), (0, 1.9, 6, 2)), False, False),
    ],
)
def test_a_fence_is_lifted_only_where_every_beam_must_return(area, narrow, promises, request):
    if narrow:
        request.getfixturevalue("narrow_lidars")
    run = start(area, starts=[(1, 1), (2, 1)]).steps(1)
    assert run.outputs(Beacon, 0)[-1].sighted == promises


def test_a_teammate_that_shows_only_its_mast_is_not_touched():
    deaf = (Failure("partition", ("r1",), 2),)
    run = start(room(6, 1.2), starts=[(1, 0.6), (5, 0.6)], failures=deaf, memory="fading")
    for lidar in run.simulation._lidars.values():
        lidar._radii = [min(radius, 0.035) for radius in lidar._radii]
    assert not run.steps(25).metrics.collision_counter.collisions
    assert run.outputs(Beacon, 0)[-1].sighted


def test_a_robot_that_stands_for_its_lidar_does_not_creep():
    run = start(CORRIDOR, drive="differential").steps(2)
    spoil(run, reading(math.inf))
    before = run.steps(4).simulation.poses[0].x
    assert run.steps(20).simulation.poses[0].x - before < 0.002


def test_a_lidar_that_looks_over_its_teammates_proves_nothing():
    def last_word(sees_teammates):
        run = start(room(4, 3), starts=[(1, 1), (2, 1)], memory="fading")
        if not sees_teammates:
            run.simulation._lidars[0]._radii.clear()
        return run.steps(4).outputs(Beacon, 0)[-1].sighted

    assert last_word(True) and not last_word(False)
