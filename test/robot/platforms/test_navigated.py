"""Robots that are driven by a navigation with Nav2's rules, on bases that lag."""

import math

import pytest
from mission_support import disc, mission_of, team, walled
from nav2_rules import Navigator

import rag_ros.sim.run
from rag_ros.messages.events import Cancel, Command, Follow, Goal, NavigationEnded
from rag_ros.messages.records import Arrival, Decision
from rag_ros.robot.brain import Brain
from rag_ros.robot.sensors.pose_sources import compose
from rag_ros.scenario.area import Area
from rag_ros.scenario.geometry import Camera, Pose
from rag_ros.scenario.schema import BASES, Failure, Hardware, Obstacle, Safety, Simulator
from rag_ros.sim.run import Simulation

SPEED = 0.5
KINDS = pytest.mark.parametrize("kind", ["goal_pose", "nav2"])


class Navigated(Simulation):
    def __init__(self, mission):
        self.navigators, self.log = [Navigator(SPEED) for _ in mission.robots], []
        super().__init__(mission, self._hear)

    def finish(self, limit=600):
        while self.step() and len(self.metrics.coverage) < limit:
            pass
        return self.metrics.summary()

    def outputs(self, kind):
        return [each for each in self.log if isinstance(each, kind)]

    def until_fast(self):
        while self.bases[0].velocity.forward < 0.8 * SPEED:
            assert self.now < 60
            self.run_until(self.now + 0.1)

    def _hear(self, now, robot, output):
        self.log.append(output)
        if isinstance(output, Goal):
            self.navigators[robot].go_to(output.pose)
        elif isinstance(output, Follow):
            self.navigators[robot].follow(output.path)
        elif isinstance(output, Cancel):
            self.navigators[robot].cancel()

    def _move_all(self, tick):
        for robot, (base, navigator) in enumerate(zip(self.bases, self.navigators, strict=True)):
            base.command(navigator.command(base.pose, self.now))
            self._under_way[robot] = None
        super()._move_all(tick)


@pytest.fixture
def run(monkeypatch):
    monkeypatch.setattr(rag_ros.sim.run, "Brain", lambda *args: Brain(*args, navigated=True))

    def make(kind, starts, area, camera=None, scan="", obstacles=(), **settings):
        hardware = Hardware(command_type=kind, goal_tolerance=0.25, scan_topic=scan)
        robots = team(
            starts, drive="differential", speed=SPEED, camera=camera or disc(1.5), hardware=hardware
        )
        simulator = Simulator(base=BASES["realistic"], obstacles=obstacles)
        settings = {"simulator": simulator, "safety": Safety(margin=0.15)} | settings
        return Navigated(mission_of(robots, area, **settings))

    return make


def test_a_navigation_gets_room_to_stray_and_is_canceled_on_a_way_of_its_own(run):
    simulation = run("goal_pose", [(2, 5)], Area(10.0, 10.0), safety=Safety())
    simulation.until_fast()
    assert 0.15 <= simulation.brains[0].status(0).margin < 0.2
    base, navigator = simulation.bases[0], simulation.navigators[0]
    for _ in range(4):
        base.pose = compose(base.pose, Pose(0.0, 0.2))
        simulation.run_until(simulation.now + 0.1)
    assert navigator.path is None


@KINDS
@pytest.mark.parametrize("camera", [disc(1.5), Camera("sector", radius=2.0, fov=1.5)])
def test_a_team_covers_a_room_and_its_moves_count_as_reached(run, kind, camera):
    simulation = run(kind, [(1, 1), (7, 5)], walled(8, 6, (3.9, 2, 4.1, 4)), camera)
    summary = simulation.finish()
    assert summary["ending"] == "covered"
    assert summary["collisions"] == 0
    assert summary["moves_given_up"] <= 0.05 * len(simulation.outputs(Arrival))
    assert not any(each.briefing.blocked for each in simulation.outputs(Decision))


def test_paths_are_driven_without_stopping_between_steps(run):
    simulation = run("nav2", [(0.6, 1)], Area(30, 2))
    simulation.until_fast()
    speeds = []
    while simulation.poses[0].x < 25:
        simulation.run_until(simulation.now + 0.1)
        speeds.append(simulation.bases[0].velocity.forward)
        assert simulation.now < 120
    assert min(speeds) > 0.7 * SPEED and not simulation.outputs(Cancel)


@KINDS
@pytest.mark.parametrize("order", [Command.ESTOP, Command.PAUSE, Pose(math.nan, 0.0)])
def test_any_stop_cancels(run, kind, order):
    simulation = run(kind, [(0.6, 1)], Area(30, 2))
    simulation.until_fast()
    before = simulation.poses[0]
    simulation.deliver([0], order)
    assert simulation.navigators[0].path is None
    if isinstance(order, Command):
        simulation.run_until(simulation.now + 8)
        after = simulation.poses[0]
        assert 0 < math.hypot(after.x - before.x, after.y - before.y) < 0.4 * SPEED


@KINDS
def test_robots_keep_apart_though_their_navigation_outlives_them(run, kind):
    failures = (Failure("crash", ("r0",), 4.6),)
    simulation = run(kind, [(1, 2), (7, 2), (4, 3)], Area(8, 4), failures=failures)
    summary = simulation.finish(limit=60)
    assert summary["collisions"] == 0 and min(summary["distance"]) > 0.5


@KINDS
def test_a_lidar_keeps_the_navigation_off_a_box(run, kind):
    box = Obstacle(at=Pose(4, 1.5), size=(0.6, 0.6))
    summary = run(kind, [(1, 1.5)], Area(9, 4), scan="scan", obstacles=(box,)).finish()
    assert summary["collisions"] == 0 and summary["coverage"][-1] > 0.99


def test_a_path_that_the_navigation_fails_on_is_planned_around(run):
    simulation = run("nav2", [(0.6, 1)], Area(30, 2))
    simulation.until_fast()
    simulation.deliver([0], NavigationEnded(failed=True))
    simulation.step(), simulation.step()
    assert any(each.briefing.blocked for each in simulation.outputs(Decision))


@KINDS
def test_a_goal_that_the_navigation_has_lost_is_given_up_and_the_robot_goes_on(run, kind):
    simulation = run(kind, [(0.6, 1)], Area(30, 2))
    simulation.until_fast()
    for _ in range(20):  # as while Nav2 restarts
        simulation.navigators[0].cancel()
        simulation.run_until(simulation.now + 0.1)
    before = simulation.poses[0].x
    simulation.run_until(simulation.now + 60)
    assert any(each.briefing.blocked for each in simulation.outputs(Decision))
    assert simulation.poses[0].x > before + 2


def test_a_goal_that_is_nearly_reached_does_not_stay_active(run):
    simulation = run("goal_pose", [(0.6, 1)], Area(30, 2))
    simulation.until_fast()
    navigator, goal = simulation.navigators[0], simulation.outputs(Goal)[-1].pose
    navigator.speed = 1e-6
    simulation.run_until(simulation.now + 0.8)
    simulation.bases[0].pose = Pose(goal.x - 0.28, goal.y, goal.yaw)
    simulation.run_until(simulation.now + 1.0)
    assert navigator.path is None


@KINDS
def test_a_robot_whose_lidar_looks_ahead_sets_off_backward(run, kind, narrow_lidars):
    summary = run(kind, [(5.4, 0.6)], Area(6, 1.2), scan="scan").finish(limit=40)
    assert summary["ending"] == "covered"


def test_a_robot_whose_pose_is_in_doubt_comes_to_rest_so_that_it_can_be_confirmed(run):
    simulation = run("nav2", [(0.6, 1)], Area(30, 2))
    simulation.until_fast()
    simulation.bases[0].reading = lambda: Pose(math.nan, math.nan)
    simulation.run_until(simulation.now + 0.5)
    assert simulation.brains[0].moving
    simulation.run_until(simulation.now + 1.0)
    assert not simulation.brains[0].moving
