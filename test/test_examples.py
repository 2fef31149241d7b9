"""The scripts in examples/ run and do what they say, and the tutorial's files load."""

import json
import math
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from rag_ros.inputs import load_scenario

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"


def run(script, *arguments):
    command = [sys.executable, EXAMPLES / script, *arguments]
    return subprocess.check_output(command, text=True, timeout=120).splitlines()


def test_every_example_is_listed_and_has_a_test():
    listed = (EXAMPLES / "README.md").read_text(encoding="utf-8")
    for script in EXAMPLES.glob("*.py"):
        assert f"({script.name})" in listed
        assert any(name.startswith(f"test_{script.stem}") for name in globals())


def test_solve_one_step_ranks_the_solvers_and_bounds_the_optimum():
    rows = [line.split() for line in run("solve_one_step.py")[1:]]
    value = {name: float(covered) for name, covered, _ in rows}
    assert 0 < value["isolated"] < value["rag"] <= value["rag-refined"] <= value["exact"]
    assert min(float(bound) for *_, bound in rows) >= value["exact"]


def test_assign_sensors_avoids_sensing_anything_twice():
    assert run("assign_sensors.py") == [
        "Properties that the objective breaks: none found",
        "rover senses fire and gas",
        "drone senses people",
        "crawler senses radio",
        "Worth: 14",
    ]


def test_compare_runs_reports_both_runs(tmp_path):
    out = tmp_path / "comparison"
    *printed, last = run("compare_runs.py", out)
    runs = json.loads((out / "summary.json").read_text(encoding="utf-8"))["runs"]
    assert [summary["algorithm"] for summary in runs] == ["rag", "no-negotiation"]
    for summary, line in zip(runs, printed, strict=True):
        assert summary["coverage"][-1] > summary["initial_coverage"]
        assert line == f"{summary['algorithm']}: {summary['coverage'][-1]:.1%} covered"
    assert last == f"Report: {out / 'report.html'}"
    assert (out / "report.html").is_file()


@pytest.fixture
def base(ros_domain):
    command = [sys.executable, EXAMPLES / "mock_base.py", "rover", "--domain-id", str(ros_domain)]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        text=True,
        # A shell's background job would pass on its deafness to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        yield process
        process.kill()


@pytest.fixture
def executor(ros_domain):
    import rclpy
    from rclpy.executors import SingleThreadedExecutor

    context = rclpy.Context()
    context.init(args=[], domain_id=ros_domain)
    executor = SingleThreadedExecutor(context=context)
    node = rclpy.create_node("driver", context=context)
    executor.add_node(node)
    yield executor
    executor.shutdown()
    node.destroy_node()
    context.shutdown()


def test_mock_base_drives_an_arc_until_its_command_lapses(base, executor):
    from geometry_msgs.msg import Twist, Vector3
    from nav_msgs.msg import Odometry

    def spin_until(condition):
        deadline = time.monotonic() + 30
        while not condition():
            assert time.monotonic() < deadline
            executor.spin_once(timeout_sec=0.05)

    [node], heard = executor.get_nodes(), []
    node.create_subscription(Odometry, "/rover/odom", heard.append, 10)
    commands = node.create_publisher(Twist, "/rover/cmd_vel", 10)
    spin_until(lambda: heard and commands.get_subscription_count())
    assert heard[-1].pose.pose.position.x == 0
    sockets = [each for each in psutil.net_connections() if each.pid == base.pid]
    assert {each.laddr.ip for each in sockets} == {"127.0.0.1"}

    commands.publish(Twist(linear=Vector3(x=1.0), angular=Vector3(z=1.0)))
    spin_until(lambda: heard[-1].pose.pose.position.x and not heard[-1].twist.twist.linear.x)
    pose = heard[-1].pose.pose  # after half a second on a circle of radius 1
    assert (pose.position.x, pose.position.y, pose.orientation.z) == pytest.approx(
        (math.sin(0.5), 1 - math.cos(0.5), math.sin(0.25)), abs=0.01
    )

    base.send_signal(signal.SIGINT)
    assert "Stopped at x = 0.48 m, y = 0.12 m." in base.communicate(timeout=30)[0]
    assert base.returncode == 0


def test_the_tutorials_files_load(tmp_path):
    page = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    for name, text in re.findall(r"this as `(.+?)`.*?```\w+\n(.*?)```", page, re.DOTALL):
        (tmp_path / name).write_text(text, encoding="utf-8")
    team, alone = (load_scenario(tmp_path / name) for name in ("team.yaml", "rover.yaml"))
    assert [robot.name for robot in team.robots] == ["scout_0", "scout_1", "carrier"]
    assert alone.robots[0].hardware.odometry_starts_at_zero
