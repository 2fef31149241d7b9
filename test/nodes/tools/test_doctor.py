"""Each mistake is really made on a DDS network, and `rag doctor` must name it."""

import itertools
from dataclasses import replace

import pytest
from robot_rig import write_scenario
from std_msgs.msg import String

from rag_ros.messages import cdr
from rag_ros.messages.records import Beacon, State
from rag_ros.messages.topics import PLAIN
from rag_ros.nodes import runtime

UNGAUGED = {"battery_topic": "battery"}


def problems(output, subject):
    return "\n".join(line for line in output.splitlines() if line.startswith(f"PROBLEM {subject}:"))


def test_a_healthy_team_has_no_problem_and_needs_no_scenario_file(lab):
    lab.scenario({"a": [5, 5, 0], "b": [8, 5, 0]}, {"hardware": UNGAUGED})
    lab.base("a"), lab.base("b"), lab.robot("a"), lab.robot("b")
    lab.reaches(State.WAITING, "a", "b")
    status, output = lab.rag("doctor", "--seconds", "4")
    assert status == 0, output
    assert "a: waiting for the start" in output and "b: waiting for the start" in output
    assert "note    a: nothing publishes /a/battery" in output and "a: no guard" in output


@pytest.mark.parametrize("running", [True, False])
def test_mistakes_in_the_wiring_are_named(lab, running):
    expected = {
        "good": "",
        "unplugged": "no pose: nothing publishes /unplugged/odom",
        "silent": "no pose on /silent/odom",
        "frozen": "stale pose",
        "nan": "not finite",
        "framed": "is in the frame 'odom', not in 'map'",
        "carried": "at launch, not zero",
        "lost": "off the map",
        "picky": "mismatched QoS on /picky/cmd_vel",
        "deaf": "nothing subscribes to /deaf/cmd_vel",
    }
    starts = {name: [1 + 1.5 * k, 10, 0] for k, name in enumerate(expected)}
    starts["carried"] = {"start": starts["carried"], "hardware": {"odometry_starts_at_zero": True}}
    lab.scenario(starts)
    lab.base("framed").frame = "odom"
    lab.base("carried").zero = lab.mission.starts[0]
    lab.base("good")
    lab.base("picky", command_qos=runtime.latched())
    lab.base("deaf", command_topic="base/cmd_vel")
    lab.base("lost").pose = replace(lab.mission.starts[0], x=-3.0)
    for fault in ("silent", "frozen", "nan"):
        lab.base(fault).fault = fault
    lab.node.create_publisher(String, PLAIN.orders, runtime.best_effort(1))
    if running:
        lab.robot(",".join(expected))
        lab.until(lambda: len(lab.beacons) == len(expected))
    else:
        del expected["picky"]  # whose commands have no publisher yet
    status, output = lab.rag("doctor", lab.path, "--seconds", "2")
    assert status == 1
    assert not problems(output, "good")
    for name, text in expected.items():
        assert text in problems(output, name), output
    assert "/deaf/base/cmd_vel" in problems(output, "deaf")
    assert ("mismatched QoS on /rag/command" in problems(output, "team")) == running


def test_wrong_types_are_named(live):
    """DDS allows a process only one type for a topic, so the doctor must be another."""
    live.scenario({"mocap": [5, 5, 0], "stamped": [8, 5, 0]})
    live.base("mocap", pose_type="pose")
    live.base("stamped", command_type="twist_stamped")
    status, output = live.rag("doctor", live.path, "--seconds", "1")
    assert status == 1 and "Set hardware.pose_type: pose" in problems(output, "mocap")
    assert "Set hardware.command_type: twist_stamped" in problems(output, "stamped")


def test_mistakes_in_the_team_are_named(lab):
    starts = {name: [2 + 3 * k, 10, 0] for k, name in enumerate(["twin", "stray", "newer", "off"])}
    lab.scenario(starts)
    for name in starts:
        lab.base(name)
    lab.robot("twin"), lab.robot("twin")
    lab.robot(
        "stray",
        write_scenario(lab.folder / "other.yaml", starts, map="30x20"),
    )
    lab.reaches(State.WAITING, "twin", "stray")
    lab.says("twin", "duplicate name: 'twin'", node="discovery")  # so both twins are up
    beacons = runtime.advertise(lab.node, Beacon, PLAIN.beacons, runtime.best_effort(1))
    newer, count = replace(lab.beacons["twin"], protocol=99, name="newer"), itertools.count()
    lab.session.every(
        lab.node, 0.3, lambda: beacons.publish(cdr.encode(replace(newer, sequence=next(count))))
    )
    status, output = lab.rag("doctor", lab.path, "--seconds", "4")
    assert status == 1
    assert "duplicate name: 'twin'" in problems(output, "twin")
    assert "on another map" in problems(output, "stray")
    assert "protocol version 99" in problems(output, "newer")
    assert "not heard" in problems(output, "off")


def test_a_robot_alone_and_an_empty_network_have_no_peers(lab):
    lab.scenario({"a": [5, 5, 0], "b": [8, 5, 0]})
    status, output = lab.rag("doctor", lab.path, "--seconds", "1")
    assert status == 1 and "no peers" in problems(output, "team")
    lab.base("a"), lab.robot("a")
    lab.reaches(State.WAITING, "a")
    status, output = lab.rag("doctor", "--name", "a", "--seconds", "4")
    assert status == 1 and "no peers" in problems(output, "a") and " b:" not in output


def test_a_silent_lidar_is_named_before_its_robot_runs(lab):
    hardware = {"scan_topic": "scan", "scan_pose": [0, 0]}
    lab.scenario({"a": [5, 5, 0], "b": [8, 5, 0]}, {"hardware": hardware})
    lab.base("a").scanning = False
    lab.base("b").things = [(9 + 6j, 0.3)]
    output = lab.rag("doctor", lab.path, "--seconds", "4")[1]
    assert "no scan on /a/scan" in problems(output, "a")
    assert not problems(output, "b")


def test_a_retired_robot_is_no_problem(lab):
    lab.scenario({"a": [5, 5, 0], "b": [8, 5, 0]})
    lab.base("a"), lab.robot("a")
    lab.reaches(State.WAITING, "a")
    assert lab.rag("team", "retire", "b")[0] == 0
    status, output = lab.rag("doctor", "--seconds", "4")
    assert status == 0 and "note    b: retired" in output, output


def test_amcls_old_fix_is_no_problem_for_a_robot_that_would_ask_for_a_new_one(lab):
    amcl = {"pose_type": "pose_with_covariance", "pose_topic": "amcl_pose"}
    robots = {"a": amcl | {"odometry_topic": "odom"}, "b": amcl}
    lab.scenario({n: {"start": [ord(n) - 90, 5, 0], "hardware": h} for n, h in robots.items()})
    lab.base("a").zero = lab.mission.starts[1]
    lab.base("b").fault = "silent"
    output = lab.rag("doctor", lab.path)[1]
    assert "note    a: " in output and not problems(output, "a")
    assert "For AMCL set hardware.odometry_topic" in problems(output, "b")
