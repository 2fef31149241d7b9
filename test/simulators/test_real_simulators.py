"""Real Gazebo and real Stage; these skip wherever the simulator is not installed."""

import contextlib
import itertools
import json
import math
import os
import shutil
import signal
import sys
from functools import partial

import numpy as np
import psutil
import pytest
import shapely
from lidar_yard import lidar_yard, obstacle_shape
from scipy.spatial import cKDTree
from world_helpers import ROOT, alive, placed, wait_for, yard

from rag_ros import simulators
from rag_ros.analysis.merge import load_runs
from rag_ros.bringup.isolation import Isolation
from rag_ros.core.errors import InputError
from rag_ros.inputs import dump_scenario, load_scenario
from rag_ros.maps.world import World
from rag_ros.model import lidar
from rag_ros.simulators import programs, rendering
from rag_ros.simulators.conventions import BODY_SHARE


@pytest.fixture(params=["stage", "gazebo"])
def flags(request):
    """Return the flags that choose an installed simulator."""
    reasons = []
    for plugins in ("gz", "ignition"):
        chosen = {"simulator": request.param, "gazebo_plugins": plugins}
        try:
            simulators.check(load_scenario(map="9x9", robots=1, **chosen))
        except InputError as error:
            reasons.append(str(error))
        else:
            return chosen
    return pytest.skip(reasons[0])


@pytest.fixture
def sensing(flags):
    """Return the flags of a simulator that has lidars."""
    if flags["simulator"] == "gazebo":
        if not rendering.installed_engines(programs.gazebo_command(flags["gazebo_plugins"])[0]):
            pytest.skip("this Gazebo has no render engine")
        try:
            simulators.check(load_scenario(map="9x9", robots=1, cameras=True, **flags))
        except InputError as error:
            pytest.skip(str(error))
    return flags


@pytest.fixture
def free_domain(monkeypatch):
    """Choose a domain for the witness, and leave it to the launch to claim."""
    isolation = Isolation()
    isolation.close()
    monkeypatch.setenv("ROS_DOMAIN_ID", str(isolation.domain))


class Witness:
    """Keeps every pose that the simulator publishes, by robot and stamp."""

    def __init__(self, session, world):
        from nav_msgs.msg import Odometry

        self.node, self.time = session.node("witness"), 0.0
        self.poses = {robot.name: {} for robot in world.robots}
        for name in self.poses:
            self.node.create_subscription(Odometry, f"/{name}/odom", partial(self._keep, name), 500)

    def _keep(self, name, message):
        at, q = message.pose.pose.position, message.pose.pose.orientation
        self.time = round(message.header.stamp.sec + message.header.stamp.nanosec * 1e-9, 3)
        self.poses[name][self.time] = at.x, at.y, 2 * math.atan2(q.z, q.w)

    def last(self, name):
        return np.array(next(reversed(self.poses[name].values())))


@contextlib.contextmanager
def watched(command, world, log):
    """Run a command in a session of its own, with a witness."""
    from rag_ros.nodes import runtime

    with runtime.Session([]) as session, log.open("w") as output:
        witness = Witness(session, world)
        process = psutil.Popen(command, stdout=output, stderr=output, start_new_session=True)
        try:
            session.spin(lambda: all(witness.poses.values()) or process.poll() is not None, 120)
            assert all(witness.poses.values()), log.read_text()
            family = process.children(recursive=True)
            yield session, witness, process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGINT)
                process.wait(90)
        wait_for(lambda: not alive(family), 10)


def simulator_alone(world, folder):
    """Run the watchdog and its simulator, with no robots' nodes."""
    dump = folder / "scenario.json"
    dump.write_text(dump_scenario(world.scenario))
    command = [sys.executable, "-m", "rag_ros.nodes.simulation.watchdog", "--ros-args"]
    command += ["-p", f"scenario:={dump}", "-p", f"out:={folder / 'world'}"]
    return watched(command, world, folder / "watchdog.log")


def launch(out, **arguments):
    if not shutil.which("ros2"):
        pytest.skip("the ros2 command is not installed")
    arguments |= {"out": out, "domain_id": os.environ["ROS_DOMAIN_ID"]}
    words = [f"{name}:={value}" for name, value in arguments.items()]
    return ["ros2", "launch", str(ROOT / "launch" / "swarm.launch.py"), *words]


def closest_approaches(world, poses):
    """Return the least gap between two robots' discs, and between a disc and a wall."""
    area, between, to_walls = world.scenario.area, math.inf, math.inf
    for a, b in itertools.combinations(world.robots, 2):
        stamps = poses[a.name].keys() & poses[b.name].keys()
        assert len(stamps) > len(poses[a.name]) / 2
        distance = min(math.dist(poses[a.name][t][:2], poses[b.name][t][:2]) for t in stamps)
        between = min(between, distance - a.radius - b.radius)
    centers = (
        np.argwhere(np.pad(area.walls, 1, constant_values=True))[:, ::-1] - 0.5
    ) * area.resolution
    tree = cKDTree(centers)
    for robot in world.robots:
        points = np.column_stack(area.to_local(*np.array(list(poses[robot.name].values())).T[:2]))
        offsets = np.abs(centers[tree.query(points, k=8)[1]] - points[:, None])
        gaps = np.linalg.norm(np.maximum(offsets - area.resolution / 2, 0), axis=-1)
        to_walls = min(to_walls, gaps.min() - robot.radius)
    return between, to_walls


@pytest.mark.timeout(1200)
def test_six_robots_of_both_drives_cover_the_depot(flags, nav2_maps, tmp_path, free_domain):
    team = tmp_path / "team.yaml"
    team.write_text(
        f"map: {json.dumps(str(nav2_maps / 'depot.yaml'))}\n"
        "defaults: {sensing_radius: 2, comm_range: 6, move: 1}\n"
        "robots:\n"
        "  - {name: glider, count: 3, drive: holonomic}\n"
        "  - {name: cart, count: 3, drive: differential}\n"
    )
    flags |= {"speedup": os.environ.get("RAG_TEST_SPEEDUP", "1")}
    world, log = World(load_scenario(team, **flags)), tmp_path / "launch.log"
    command = launch(tmp_path / "run", scenario=team, **flags)
    with watched(command, world, log) as (session, witness, process):
        assert session.spin(lambda: process.poll() is not None, 1000), "the launch did not end"
    assert process.returncode == 0, log.read_text()
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    between, to_walls = closest_approaches(world, witness.poses)
    coverage = summary["coverage"]
    print(
        f"{coverage[-1]:.1%} after {len(coverage)} steps and {witness.time:.0f} s; "
        f"closest: robots {between:.3f} m, walls {to_walls:.3f} m; {summary['timeouts']} timeouts"
    )
    run = load_runs([tmp_path / "run"])[0]
    speeds = [
        d.briefing.speed
        for step in run.steps[1 : summary["steps_to_95"]]
        for d in run.decisions(step)
    ]
    print(f"95% after {summary['seconds_to_95']} s; until then {np.mean(speeds):.2f} m/s as steps")
    print(f"began, and at rest in {np.mean(np.equal(speeds, 0)):.0%} of them")
    assert summary["ending"] == "covered"
    assert np.mean(speeds) > 0.7
    assert summary["collisions"] == 0 and between > 0 and to_walls > 0
    for name, poses in witness.poses.items():
        path = np.array(list(poses.values()))[:, :2]
        assert np.linalg.norm(np.diff(path, axis=0), axis=1).sum() > 15, name


def test_ctrl_c_in_mid_move_leaves_nothing_and_keeps_the_results(flags, tmp_path, free_domain):
    flags |= {"map": "20x20", "robots": 2}
    world, log = World(load_scenario(**flags)), tmp_path / "launch.log"
    with watched(launch(tmp_path / "run", **flags), world, log) as (session, witness, _):
        start = world.starts[0]
        assert session.spin(
            lambda: math.dist(witness.last("robot_0")[:2], (start.x, start.y)) > 1.4, 120
        ), log.read_text()
    assert "exited early" not in log.read_text()
    assert json.loads((tmp_path / "run" / "summary.json").read_text())["coverage"]


def test_robots_obey_stop_by_themselves_and_meet_the_walls(flags, tmp_path, ros_domain):
    """Drive each kind of robot at the wall of a turned map, 5 m from its left edge."""
    from geometry_msgs.msg import Twist

    team = yard(tmp_path)
    area = load_scenario(team).area
    text = team.read_text()
    # The glider faces along the wall, and moves to its right.
    for name, v, turn in (("glider", 1.0, math.pi / 2), ("cart", 2.5, 0), ("drone", 1.7, 0)):
        start = [*area.to_map(3.5, v), area.origin[2] + turn]
        text = text.replace(f"name: {name}\n", f"name: {name}\n    start: {start}\n")
    team.write_text(text)
    world = World(load_scenario(team, cameras=False, **flags))
    with simulator_alone(world, tmp_path) as (session, witness, _):
        wheels = {n: witness.node.create_publisher(Twist, f"/{n}/cmd_vel", 1) for n in world.index}
        assert session.spin(
            lambda: all(p.get_subscription_count() > 1 for p in wheels.values()), 30
        )

        def drive(seconds, speed=None):
            end = witness.time + seconds

            def command():
                for name, publisher in wheels.items() if speed else ():
                    twist = Twist()
                    setattr(twist.linear, *(("y", -speed) if name == "glider" else ("x", speed)))
                    publisher.publish(twist)
                return witness.time >= end

            assert session.spin(command, 120)
            return np.array([area.to_local(*witness.last(name)[:2]) for name in wheels])

        starts = np.array([[3.5, 1.0], [3.5, 2.5], [3.5, 1.7]])
        assert drive(1) == pytest.approx(starts, abs=0.005)
        drive(1, 0.4)
        stopped = drive(2)
        assert stopped - starts == pytest.approx(np.tile([0.6, 0], (3, 1)), abs=0.2)
        assert drive(1) == pytest.approx(stopped, abs=0.005)
        ends = drive(5, 0.4)
        assert ends[:2, 0] == pytest.approx([5 - 0.85 * 0.25, 5 - 0.85 * 0.2], abs=0.05)
        assert ends[2, 0] > 5.5  # the drone has flown over


def listen(session, witness, kind, topics, count):
    """Return at least `count` messages of each topic, by its key."""
    heard = {key: [] for key in topics}
    for key, topic in topics.items():
        witness.node.create_subscription(kind, topic, heard[key].append, 100)
    assert session.spin(lambda: min(map(len, heard.values())) >= count, 90), list(topics)
    return heard


def stamp(message):
    return round(message.header.stamp.sec + message.header.stamp.nanosec * 1e-9, 3)


def things_in_view(world, robot):
    """Return the shapes that a robot's lidar should see at the start, by name."""
    area = world.scenario.area
    things = {
        other.name: shapely.Point(start.x, start.y).buffer(BODY_SHARE * other.radius)
        for other, start in zip(world.robots, world.starts, strict=True)
        if other is not robot and other.flying == robot.flying
    }
    if not robot.flying:
        pixels = np.argwhere(np.pad(area.walls, 1, constant_values=True))[:, ::-1] - 1
        boxes = shapely.box(*(np.hstack([pixels, pixels + 1]) * area.resolution).T)
        things["walls"] = placed(shapely.union_all(boxes), *area.origin)
        things |= dict(enumerate(map(obstacle_shape, world.scenario.simulator.obstacles)))
    return things


def beams(scan, x, y, yaw):
    """Return where each beam ends, and whether it hit something there."""
    ranges = np.minimum(scan.ranges, scan.range_max)
    assert (ranges >= scan.range_min).all()
    angles = yaw + scan.angle_min + scan.angle_increment * np.arange(len(ranges))
    ends = np.column_stack([x + ranges * np.cos(angles), y + ranges * np.sin(angles)])
    return ends[:-1], (ranges < scan.range_max)[:-1]  # in `ogre` the last repeats its neighbor


def test_scans_match_the_geometry(sensing, tmp_path, ros_domain):
    from sensor_msgs.msg import LaserScan

    world = World(load_scenario(lidar_yard(tmp_path), **sensing))
    topics = {robot.name: f"/{robot.name}/scan" for robot in world.robots if robot.has_lidar}
    with simulator_alone(world, tmp_path) as (session, witness, _):
        heard = listen(session, witness, LaserScan, topics, 12)
        assert not witness.node.count_publishers("/blind/scan")
    stage, seen = sensing["simulator"] == "stage", {}
    slack = 0.05 if stage else 0.02  # Stage traces rays through pixels
    for name, scans in heard.items():
        robot, start = world.robots[world.index[name]], world.starts[world.index[name]]
        scan, things = scans[-1], things_in_view(world, robot)
        period = np.median(np.diff([stamp(each) for each in scans]))
        assert period == pytest.approx(0.05 if stage else 1 / lidar.RATE)
        assert len(scan.ranges) == lidar.BEAMS
        assert scan.angle_increment == pytest.approx(math.tau / lidar.BEAMS)
        assert scan.range_max == pytest.approx(lidar.simulated_range(robot))
        ends, hits = beams(scan, start.x, start.y, start.yaw)
        points = shapely.points(ends[hits])
        gaps = np.array([shapely.distance(shape.boundary, points) for shape in things.values()])
        print(f"{name}: {hits.sum()} returns, at most {gaps.min(axis=0).max():.3f} m off")
        assert gaps.min(axis=0).max() < slack, f"{name} sees what is not there"
        rays = shapely.linestrings([[(start.x, start.y), end] for end in ends])
        for thing, shape in things.items():
            assert not shapely.intersects(shape.buffer(-slack), rays).any(), (name, thing)
        seen[name] = {list(things)[i] for i in gaps.argmin(axis=0)}
    assert seen["glider"] == {"walls", 0, 1, "cart", "mouse", "truck", "blind"}
    assert {"truck", "glider"} <= seen["mouse"] and "mouse" in seen["truck"]
    assert seen["drone"] == {"kite"} and seen["kite"] == {"drone"}


def test_obstacles_are_solid_and_scans_keep_up_with_a_turn(sensing, tmp_path, ros_domain):
    from geometry_msgs.msg import Twist
    from sensor_msgs.msg import LaserScan

    team = tmp_path / "team.yaml"
    team.write_text(
        "map: 12x12\n"
        "defaults: {radius: 0.2, hardware: {scan_topic: scan}}\n"
        "simulator: {obstacles: [{at: [3, 1], radius: 0.4}, {at: [3, 3, 1.5708], size: [2, 1]}]}\n"
        "robots:\n"
        "  - {name: glider, start: [2, 1, 0]}\n"
        "  - {name: cart, start: [2, 3, 0], drive: differential}\n"
        "  - {name: top, start: [10, 10, 0], drive: differential}\n"
    )
    world = World(load_scenario(team, **sensing))
    with simulator_alone(world, tmp_path) as (session, witness, _):
        wheels = {n: witness.node.create_publisher(Twist, f"/{n}/cmd_vel", 1) for n in world.index}
        scans = listen(session, witness, LaserScan, {"top": "/top/scan"}, 1)["top"]
        assert session.spin(
            lambda: all(p.get_subscription_count() > 1 for p in wheels.values()), 30
        )
        ahead, turn, end = Twist(), Twist(), witness.time + 4
        ahead.linear.x, turn.angular.z = 0.3, 1.0

        def command():
            for name, publisher in wheels.items():
                publisher.publish(turn if name == "top" else ahead)
            return witness.time >= end

        assert session.spin(command, 120)
    stops = witness.last("glider")[0], witness.last("cart")[0]
    assert stops == pytest.approx(np.array([2.6, 2.5]) - BODY_SHARE * 0.2, abs=0.04)
    times, poses = list(witness.poses["top"]), np.array(list(witness.poses["top"].values()))
    yaws, fence = np.unwrap(poses[:, 2]), shapely.box(0, 0, 12, 12).boundary
    assert yaws[-1] > 3

    def error(scan, lag):
        ends, hits = beams(scan, *poses[-1, :2], np.interp(stamp(scan) - lag, times, yaws))
        return shapely.distance(fence, shapely.points(ends[hits])).mean()

    lags = [min(np.arange(-4, 9) * 0.025, key=partial(error, scan)) for scan in scans[-15:-5]]
    # Stage scans before it moves the robots, and stamps the scan afterward.
    assert lags == pytest.approx([0.05 if sensing["simulator"] == "stage" else 0] * 10, abs=0.01)


@pytest.mark.parametrize("flags", ["gazebo"], indirect=True)
def test_a_camera_sees_an_obstacle_and_no_sleeve(sensing, tmp_path, ros_domain):
    from sensor_msgs.msg import CameraInfo, Image

    team = tmp_path / "team.yaml"
    team.write_text(
        "map: 9x9\n"
        "defaults: {radius: 0.2, hardware: {scan_topic: scan}}\n"
        "simulator: {cameras: true, obstacles: [{at: [4, 4], size: [0.5, 3]}]}\n"
        "robots:\n"
        "  - {name: cart, start: [1, 4, 0], camera: {shape: sector, radius: 4, fov: 80 deg}}\n"
        "  - {name: mate, start: [2.5, 4, 0]}\n"
    )
    world = World(load_scenario(team, **sensing))
    with simulator_alone(world, tmp_path) as (session, witness, _):
        image = listen(session, witness, Image, {0: "/cart/camera/image"}, 3)[0][-1]
        info = listen(session, witness, CameraInfo, {0: "/cart/camera/camera_info"}, 1)[0][-1]
    assert (info.width, info.height) == (image.width, image.height) == (320, 240)
    assert info.k[0] == pytest.approx(160 / math.tan(math.radians(40)))
    pixels = np.array(image.data, int).reshape(240, 320, 3)
    # From 0.2 m up, the teammate's sleeve would fill this patch, and its body lies below it.
    red, green, blue = pixels[75:100, 150:170].reshape(-1, 3).T
    assert (red > green).all() and (green > blue + 20).all()
    assert np.abs(pixels[136, 160] - pixels[90, 160]).max() > 30


@pytest.mark.timeout(900)
def test_lidar_robots_cover_a_room_with_unmapped_obstacles(sensing, tmp_path, free_domain):
    team = tmp_path / "team.yaml"
    team.write_text(
        "map: 12x10\n"
        "defaults: {radius: 0.2, sensing_radius: 1.5, move: 1, hardware: {scan_topic: scan}}\n"
        "simulator:\n"
        "  obstacles:\n"
        "    - {at: [3.5, 3], radius: 0.5}\n"
        "    - {at: [8.5, 7], radius: 0.4}\n"
        "    - {at: [7.5, 3, 0.6], size: [2, 0.5]}\n"
        "    - {at: [3.5, 7, -0.9], size: [1.5, 0.8]}\n"
        "robots:\n"
        "  - {name: glider, start: [1, 1, 0]}\n"
        "  - {name: cart, start: [1, 3, 0], drive: differential}\n"
        "  - {name: wagon, start: [1, 5, 0], drive: differential, radius: 0.3}\n"
    )
    world, log = World(load_scenario(team, **sensing)), tmp_path / "launch.log"
    command = launch(tmp_path / "run", scenario=team, **sensing)
    with watched(command, world, log) as (session, witness, process):
        assert session.spin(lambda: process.poll() is not None, 700), "the launch did not end"
    assert process.returncode == 0, log.read_text()
    summary = json.loads((tmp_path / "run" / "summary.json").read_text())
    things = shapely.union_all([obstacle_shape(o) for o in world.scenario.simulator.obstacles])
    paths = [np.array(list(witness.poses[robot.name].values()))[:, :2] for robot in world.robots]
    gap = min(
        things.distance(shapely.multipoints(path)) - robot.radius
        for robot, path in zip(world.robots, paths, strict=True)
    )
    print(
        f"{summary['ending']}: {summary['coverage'][-1]:.1%} after {witness.time:.0f} s; "
        f"{summary['collisions']} collisions; closest to an obstacle {gap:.3f} m"
    )
    assert summary["ending"] == "covered"
    assert summary["collisions"] == 0
    assert 0 < gap < 0.5  # they had to go around something
    for path in paths:
        assert np.linalg.norm(np.diff(path, axis=0), axis=1).sum() > 5
