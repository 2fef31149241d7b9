"""A robot in front of a mock that keeps Nav2's rules."""

import importlib.util
import math
import signal
import time

import pytest
from action_msgs.srv import CancelGoal
from geometry_msgs.msg import PoseStamped
from nav2_rules import Navigator
from rclpy.action import ActionServer, CancelResponse
from rclpy.task import Future
from robot_rig import PATIENT

from rag_ros.messages.records import State
from rag_ros.scenario.geometry import Pose

HAS_NAV2 = importlib.util.find_spec("nav2_msgs") is not None
needs_nav2 = pytest.mark.skipif(not HAS_NAV2, reason="nav2_msgs is not installed")
SPEED = 0.5


def plain(stamped):
    pose = stamped.pose
    yaw = 2 * math.atan2(pose.orientation.z, pose.orientation.w)
    return Pose(pose.position.x, pose.position.y, yaw)


def navigated(lab, **hardware):
    robot = {"hardware": {**PATIENT, **hardware}, "drive": "differential"}
    lab.scenario({"a": [1, 1, 0]}, robot | {"speed": SPEED, "move": 1}, map="30x2")
    base, navigator = lab.base("a"), Navigator(SPEED)

    def steer():
        base.velocity = navigator.command(base.pose, time.monotonic())

    lab.session.every(lab.node, 0.05, steer)
    return base, navigator


def stops_at_once(lab, base, stop):
    lab.until(lambda: base.velocity.forward > 0.9 * SPEED)
    stop()
    lab.until(lambda: not base.moving)
    where, since = base.pose, time.monotonic()
    lab.until(lambda: time.monotonic() > since + 2.5)  # past a replanning
    assert base.pose == where


class FollowPathServer:
    """As Nav2's controller server: a new goal aborts the one before it."""

    def __init__(self, lab, navigator):
        from nav2_msgs.action import FollowPath

        self.paths, self.fail = [], False
        self._kind, self._navigator, self._ended, self._goal = FollowPath, navigator, None, None
        self._server = ActionServer(
            lab.node,
            FollowPath,
            "/a/follow_path",
            self._execute,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )
        lab.session.every(lab.node, 0.02, self._review)

    async def _execute(self, goal):
        self._end("abort")
        self._goal, self._ended = goal, Future()
        self.paths.append(goal.request.path)
        self._navigator.follow(map(plain, goal.request.path.poses))
        getattr(goal, await self._ended)()
        return self._kind.Result()

    def _end(self, how):
        if self._ended is not None and not self._ended.done():
            self._ended.set_result(how)

    def _review(self):
        if self._ended is None or self._ended.done():
            return
        if self._goal.is_cancel_requested or self.fail:
            self._navigator.cancel()
            self._end("abort" if self.fail else "canceled")
            self.fail = False
        elif self._navigator.path is None:
            self._end("succeed")


def test_goals_count_as_reached_within_nav2s_tolerance_and_a_stop_cancels(lab):
    base, navigator = navigated(lab, command_type="goal_pose", command_topic="goal_pose")
    lab.node.create_subscription(
        PoseStamped, "/a/goal_pose", lambda goal: navigator.go_to(plain(goal)), 10
    )

    def cancel(_, response):
        navigator.cancel()
        return response

    lab.node.create_service(CancelGoal, "/a/navigate_to_pose/_action/cancel_goal", cancel)
    lab.robot("a")
    lab.says("a", "waiting for the start")  # and so has found who takes its goals
    lab.order("start")
    lab.until(lambda: base.pose.x > 2)
    assert lab.arrivals["a"] and all(each.reached for each in lab.arrivals["a"])
    stops_at_once(lab, base, lambda: lab.order("estop"))
    assert navigator.cancels and len(base.goals) == len(lab.decisions["a"])


@needs_nav2
def test_paths_follow_one_another_without_a_stop_and_every_stop_cancels(live):
    base, navigator = navigated(live, command_type="nav2")
    process = live.robot("a")
    live.says("a", "nothing takes the commands on /a/follow_path")
    status, output = live.rag("doctor", "--seconds", "1")
    assert status == 1 and "no action server at /a/follow_path" in output
    server, speeds = FollowPathServer(live, navigator), []
    live.says("a", "waiting for the start")
    live.order("start")
    live.until(lambda: base.pose.x > 2)
    live.until(lambda: speeds.append(base.velocity.forward) or base.pose.x > 6)
    assert min(speeds) > 0.5 * SPEED and len(live.decisions["a"]) >= 4
    assert {path.header.frame_id for path in server.paths} == {"map"}

    server.fail = True
    live.until(lambda: any(each.briefing.blocked for each in live.decisions["a"]))
    stops_at_once(live, base, lambda: live.order("pause"))
    live.order("start")
    stops_at_once(live, base, lambda: live.order("estop"))
    live.order("reset"), live.reaches(State.WAITING, "a"), live.order("start")
    live.until(lambda: base.velocity.forward > 0.9 * SPEED)
    cancels = navigator.cancels
    stops_at_once(live, base, lambda: process.send_signal(signal.SIGINT))
    assert navigator.cancels > cancels and "Traceback" not in live.ended(process)[1]


@pytest.mark.skipif(HAS_NAV2, reason="nav2_msgs is installed")
def test_without_nav2_msgs_the_error_says_what_is_needed(lab):
    lab.scenario({"a": [1, 1]}, {"hardware": {"command_type": "nav2"}})
    status, output = lab.rag("robot", lab.path, "--name", "a")
    assert status == 2 and "nav2 needs nav2_msgs" in output
