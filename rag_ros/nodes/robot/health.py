"""Judge each robot's health once, for its log, /diagnostics, `rag team status` and `rag doctor`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from std_msgs.msg import String

from rag_ros.messages import cdr
from rag_ros.messages.orders import ADVICE, advice
from rag_ros.messages.records import Outcome, RobotStatus, State
from rag_ros.nodes import runtime
from rag_ros.nodes.robot.discovery import Newcomers
from rag_ros.nodes.robot.driver import DriverNode
from rag_ros.nodes.robot.host import Host
from rag_ros.nodes.robot.poses import PoseInput
from rag_ros.nodes.robot.scans import ScanInput
from rag_ros.nodes.runtime import TeamNode
from rag_ros.robot.status import Status

NO_PEERS = "no peers"
JOINING = "standing still while it forms one team with"
_UNGAUGED = "no percentage on"
_DIAGNOSTICS_PERIOD, _STATUS_PERIOD = 1.0, 0.5
_OK, _WARN, _ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR

Report = tuple[bytes, str, dict[str, object]]  # a level, a message, and facts


class Reporter:
    """Publishes the health of all robots of a process, while someone subscribes."""

    def __init__(self, node: TeamNode, robots: Sequence[Health]) -> None:
        self._robots, self._timeline, topics = robots, robots[0].host.timeline, node.topics
        self._diagnostics = node.create_publisher(
            DiagnosticArray, topics.diagnostics, runtime.reliable(10)
        )
        backlog = runtime.reliable(4 * len(robots))
        self._statuses = runtime.advertise(node, RobotStatus, topics.status, backlog)
        self._timeline.repeat(_DIAGNOSTICS_PERIOD, self._publish_diagnostics)
        self._timeline.repeat(_STATUS_PERIOD, self._publish_statuses)

    def publish_status(
        self, robot: Health, order: str = "", outcome: Outcome = Outcome.OBEYED, reply: str = ""
    ) -> None:
        """Publish one robot's status, and its answer to an order if one is given."""
        host, status = robot.host, robot.host.status()
        message = RobotStatus(
            name=host.name,
            team=tuple(host.mission.index),
            retired=_names(host, status.retired),
            state=status.state,
            pose=status.pose,
            battery=status.battery,
            covered=host.brain.covered(),
            neighbors=_names(host, status.in_neighbors),
            trouble=robot.trouble(status),
            order=order,
            outcome=outcome,
            reply=reply,
            written_off=host.brain.written_off(),
            seconds_left=host.brain.seconds_left(),
        )
        self._statuses.publish(cdr.encode(message))

    def _publish_statuses(self) -> None:
        if self._statuses.get_subscription_count():
            for robot in self._robots:
                self.publish_status(robot)

    def _publish_diagnostics(self) -> None:
        reviews = [(robot.host, robot.review()) for robot in self._robots]
        if not self._diagnostics.get_subscription_count():
            return
        array = self._timeline.stamp(DiagnosticArray())
        for host, reports in reviews:
            for node, (level, message, facts) in reports.items():
                status = DiagnosticStatus(level=level, message=message, hardware_id=host.name)
                status.name = f"{host.topics.robot(host.name)}/{node}"
                status.values = [KeyValue(key=key, value=str(fact)) for key, fact in facts.items()]
                array.status.append(status)
        self._diagnostics.publish(array)


class Health:
    """One robot's reports: one for each of its nodes, and one for a recorder that has failed."""

    def __init__(self, driver: DriverNode, newcomers: Newcomers | None) -> None:
        self.driver, self.host, self._newcomers = driver, driver.host, newcomers
        self._before: Status | None = None
        self._logged: dict[str, str] = {}
        self._recorder_topic = self.host.topics.recorder_fault(self.host.name)
        self._recorder_said: str | None = None  # one that works says an empty text
        if not self.host.simulated:
            hear, qos = self._hear_recorder, runtime.latched()
            driver.node.create_subscription(String, self._recorder_topic, hear, qos)

    def review(self) -> dict[str, Report]:
        """Return the reports by node, and log those that have changed and will last."""
        status = self.host.status()
        before, self._before = self._before or status, status
        reports: dict[str, Report] = {
            "discovery": self._discovery(status),
            "rag": self._rag(status, before),
            "driver": (*self._driver(status, before), self._driver_facts(status)),
        }
        if fault := self._recorder_fault():
            reports["recorder"] = _ERROR, fault, {}
        for node, (_, message, _) in reports.items():
            if self._logged.get(node) != message and (node != "rag" or _held_up(self.host, status)):
                self._logged[node] = message
                self.driver.node.get_logger().info(message)
        return reports

    def trouble(self, status: Status) -> str:
        """Say what is wrong with the robot, if anything is that its state does not tell."""
        level, message = self._driver(status, status)
        if level == _ERROR and status.state != State.ESTOPPED:
            gravest = message
        elif status.conflicts:
            gravest = self._discovery(status)[1]
        else:
            gravest = _held_up(self.host, status) or (message if level == _WARN else "")
        return "; ".join(filter(None, [gravest, self._recorder_fault()]))

    def _hear_recorder(self, message: String) -> None:
        self._recorder_said = message.data

    def _recorder_fault(self) -> str:
        said = self._recorder_said
        if said == "" and not self.driver.node.count_publishers(self._recorder_topic):
            return "its recorder has ended, so the bag stops here. Restart it to record again"
        return said or ""

    def _discovery(self, status: Status) -> Report:
        others, conflicts = len(self.host.mission.robots) - 1, status.conflicts
        lists = "peers", "in_neighbors", "out_neighbors", "links_pending", "retired"
        facts: dict[str, object] = {
            key: ", ".join(_names(self.host, getattr(status, key))) for key in lists
        }
        facts["loss"] = f"{status.loss:.2f}"
        if len(set(conflicts.values())) == 1 and self._newcomers and self._newcomers.joining:
            return _WARN, f"{JOINING} {', '.join(map(repr, sorted(conflicts)))}", facts
        if conflicts:
            whom = "; ".join(f"{reason}: {name!r}" for name, reason in sorted(conflicts.items()))
            text = (
                f"standing still, as it cannot keep apart from one it hears ({whom}). Give each "
                "robot its own name, and the same release, scenario and map"
            )
            return _ERROR, text, facts
        if others > len(status.retired) and not status.peers:
            return _WARN, NO_PEERS, facts
        return _OK, f"hears {len(status.peers)} of {others} peers", facts

    def _rag(self, status: Status, before: Status) -> Report:
        facts: dict[str, object] = {"step": status.step, "timeouts": status.timeouts}
        facts |= {f"dropped: {reason}": count for reason, count in sorted(status.dropped.items())}
        if held_up := _held_up(self.host, status):
            return _WARN, held_up, facts
        if status.timeouts > before.timeouts:
            return _WARN, "a neighbor missed the deadline", facts
        if status.dropped != before.dropped:
            return _WARN, "dropping bad or late messages", facts
        return _OK, f"step {status.step}", facts

    def _driver(self, status: Status, before: Status) -> tuple[bytes, str]:
        host, driver, hardware = self.host, self.driver, self.host.hardware
        if not host.timeline.running:
            clock = host.timeline.clock_topic
            return _ERROR, f"use_sim_time is set, but nothing comes on {clock}"
        if fault := sensor_fault(status, driver.poses, driver.scans):
            return _ERROR, fault
        if status.state == State.ESTOPPED:
            return _ERROR, ADVICE[status.state]
        if status.camera_down and driver.images and not status.wrong_height:
            cause = driver.images.complaint()
            return _ERROR, f"its camera is down, so it covers nothing: {cause}"
        if not driver.output.listeners():
            return _WARN, f"nothing takes the commands on {driver.output.name}"
        if pause := driver.poses.pause():
            return _WARN, pause
        if status.wrong_height and status.state not in (State.FINISHED, State.HOME):
            return _WARN, _wrong_height(host, status)
        if hardware.battery_topic and math.isnan(status.battery):
            topic = host.topic(hardware.battery_topic)
            return _WARN, f"{_UNGAUGED} {topic}, so it will not turn for home in time"
        if driver.images and (doubt := driver.images.calibration.doubt):
            return _WARN, f"taking its lens to be as `camera` says, since {doubt}"
        if status.frames_too_seldom:
            text = "frames come too seldom for the overlap. Lower `speed`, or raise their rate"
            return _WARN, text
        if status.strays > before.strays:
            return _WARN, "slowed down: it has left its margin. Check the pose and safety.margin"
        if host.simulated and status.state == State.WAITING and not status.step:
            return _OK, "waiting until the whole team is up"
        text = advice(status.state, status.homing)
        if status.margin > host.mission.scenario.safety.margin:
            text += f" (with a margin of {status.margin:g} m, for the error of its pose)"
        return _OK, text

    def _driver_facts(self, status: Status) -> dict[str, object]:
        host, driver = self.host, self.driver
        facts: dict[str, object] = {
            "state": status.state.name,
            "pose_age": f"{status.pose_age:.2f}",
            "command_subscribers": driver.output.listeners(),
            "strays": status.strays,
            "margin": f"{status.margin:g}",
            "simulated": host.simulated,
        }
        if host.hardware.battery_topic:
            facts["battery"] = f"{status.battery:.2f}"
        if driver.images:
            facts["photos"] = driver.images.storage.album.count
        if math.isfinite(status.height):
            facts |= {"height": f"{status.height:.2f}", "wrong_height": status.wrong_height}
        return facts


def sensor_fault(status: Status, poses: PoseInput, scans: ScanInput | None) -> str:
    """Say why a robot has no pose or no scan to drive by, if so."""
    if status.state == State.NO_POSE:
        return poses.complaint(unusable=math.isinf(status.pose_age))
    return scans.complaint(status.scan_fault) if scans and status.state == State.NO_SCAN else ""


def is_problem(node: str, report: Any, state: State) -> bool:
    """Tell whether a node's warning or error, as published, needs the operator."""
    if node == "rag":  # late and lost messages come and go, and the robot gets over them
        return bool(report.message.startswith("standing still"))
    if report.message.startswith(("on the ground", "at a height")):
        return state != State.WAITING
    return not report.message.startswith((_UNGAUGED, JOINING))


def facts_of(report: Any) -> dict[str, str]:
    """Return the values of a `DiagnosticStatus`, if there is one."""
    return {pair.key: pair.value for pair in report.values} if report else {}


def _names(host: Host, robots: Iterable[int]) -> tuple[str, ...]:
    return tuple([host.mission.robots[robot].name for robot in robots])


def _held_up(host: Host, status: Status) -> str:
    if status.waiting_for:
        return status.about_teammates(host.mission.robots)
    if status.shut_out:
        return (
            f"its pose may be off by {status.margin:g} m, and so wide a margin closes its way. "
            "Improve its localization, or set safety.margin"
        )
    if status.no_way_home and not status.silent:
        return (
            "standing still: something closes its way home. If it is a paused robot, start that. "
            "Else take it away, and for a dead robot run `rag team retire NAME --removed`"
        )
    if status.blocked_area:
        return f"{status.blocked_area:.2f} m² is blocked by dead robots or things not on the map"
    return status.about_teammates(host.mission.robots)


def _wrong_height(host: Host, status: Status) -> str:
    if status.on_ground:
        return "on the ground, so it covers nothing. Take off, and switch to offboard mode"
    fix = "It flies there now; if that lasts, check that it is in offboard mode"
    if host.robot.navigates:
        fix = "Take it there"
    elif status.order != State.RUNNING:
        fix = "It flies there on `rag team start`"
    where = f"at a height of {status.height:.1f} m, not its altitude of {host.robot.altitude:g} m"
    return f"{where}, so it covers nothing. {fix}"
