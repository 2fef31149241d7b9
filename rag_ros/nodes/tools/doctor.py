"""`rag doctor`: listen to a team without disturbing it, and say what keeps it from moving.

A running robot judges itself, and the doctor passes its diagnostics on. For one that does not run
yet, the doctor runs the same code on the same sensors. To that it adds what only the graph shows.
"""

from __future__ import annotations

import contextlib
import os
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from std_msgs.msg import String

from rag_ros.errors import InputError
from rag_ros.inputs import parse_dump
from rag_ros.maps.mission import Mission, united
from rag_ros.messages import cdr
from rag_ros.messages.orders import ADVICE
from rag_ros.messages.records import PROTOCOL_VERSION, Beacon, BeaconHead, State, read_head
from rag_ros.nodes import runtime
from rag_ros.nodes.optional import has_tf
from rag_ros.nodes.robot.health import JOINING, NO_PEERS, facts_of, is_problem, sensor_fault
from rag_ros.nodes.robot.host import Host, Timeline
from rag_ros.nodes.robot.poses import PoseInput
from rag_ros.nodes.robot.process import index_of
from rag_ros.nodes.robot.scans import ScanInput
from rag_ros.nodes.tools.wiring import Finding, Graph
from rag_ros.scenario.geometry import Pose

_DISCOVERY = 2.0  # s to find the network
_SLOW_DISCOVERY = 5.0  # more if none is found: a lost announcement is repeated after 3 s
_SCENARIO_PATIENCE = 6.0
_NETWORK = "check ROS_DOMAIN_ID, --loopback, the firewall and multicast (docs/deploy.md)"
_SUBJECT = "this computer"
_REPEATS = (
    "repeats its ranges exactly. Unless the lidar is simulated it is frozen, and the robot will "
    "stop for that"
)
_UNTRIED = "shows nothing in range. Walk past the robot, to see that its lidar works"


class Doctor:
    """Listens as it is made, and then has its `findings`."""

    def __init__(
        self, session: runtime.Session, mission: Mission | None, only: str | None, seconds: float
    ) -> None:
        """Examine a team, or `only` one robot; with no `mission`, by the one that they publish."""
        if mission and only:
            index_of(mission, only)
        self._session, self._only = session, only
        self._node = node = session.node(f"rag_doctor_{os.getpid()}")
        self._heads: dict[str, BeaconHead] = {}  # the latest of each robot
        self._beacons: dict[str, Beacon] = {}
        self._unreadable = 0
        self._reports: dict[str, Any] = {}  # by the full name of a node
        kind, backlog = runtime.ros_type(Beacon), runtime.best_effort(256)
        node.create_subscription(kind, node.topics.beacons, self._hear_beacon, backlog, raw=True)
        node.create_subscription(DiagnosticArray, node.topics.diagnostics, self._note, backlog)
        self._dumps: list[String] = []
        node.create_subscription(
            String, node.topics.scenario, self._dumps.append, runtime.latched(64)
        )
        session.spin(timeout=_DISCOVERY)
        session.spin(lambda: len(node.get_node_names()) > 1, _SLOW_DISCOVERY)
        if mission is None:
            mission = self._running_mission()
        elif any(head.world_id not in mission.ids for head in self._heads.values()):
            running = self._running_mission()
            if running and (both := united(mission.scenario, running.scenario)):
                mission = Mission(replace(both, founders=running.founders))
        team = self._listen(mission, seconds)
        if mission is None and self._dumps:  # the scenario came late
            team = self._listen(self._running_mission(), seconds)
        self._names = [only] if only else team or sorted(self._beacons)
        self._graph = Graph(node.topics, team)
        self._graph.survey(node)

    def findings(self) -> Iterator[Finding]:
        """List all that keeps the team from moving, and what is only worth knowing."""
        topics, graph = self._node.topics, self._graph
        if not self._heads:
            yield Finding("team", f"no peers: no robot is heard. Start `rag robot`, or {_NETWORK}")
            for namespace in topics.other_teams(graph.publishers):
                text = f"there is a team in {namespace}; give it as --namespace"
                yield Finding("team", text, problem=False)
        yield from self._strangers()
        yield from graph.old_distributions()
        yield from graph.shared_autopilots()
        for topic in (topics.beacons, topics.orders, topics.status, topics.stop):
            yield from graph.mismatched_qos("team", topic)
        for name in self._names:
            if self._is_retired(name):
                yield Finding(name, "retired, so the others work on without it", problem=False)
            else:
                yield from self._robot(name)

    def _listen(self, mission: Mission | None, seconds: float) -> list[str]:
        """Listen while the robots that are not heard are rehearsed; return the team's names."""
        self._mission, team = mission, list(mission.index) if mission else []
        self._rehearsals = {
            name: _Rehearsal(self._node, mission, index_of(mission, name))
            for name in ([self._only] if self._only else team)
            if mission and name not in self._heads
        }
        self._session.spin(timeout=seconds)
        return team

    def _hear_beacon(self, data: bytes) -> None:
        if head := read_head(data):
            self._heads[head.name] = head
            with contextlib.suppress(cdr.MalformedMessage):
                self._beacons[head.name] = cdr.decode(Beacon, data)
        else:
            self._unreadable += 1

    def _note(self, array: DiagnosticArray) -> None:
        self._reports |= {status.name: status for status in array.status}

    def _report(self, robot: str, node: str) -> Any:
        return self._reports.get(f"{self._node.topics.robot(robot)}/{node}")

    def _running_mission(self) -> Mission | None:
        """Take the scenario that the examined robot runs, or else the one that most robots run."""
        node, topic, dumps = self._node, self._node.topics.scenario, self._dumps
        self._session.spin(
            lambda: dumps and len(dumps) >= node.count_publishers(topic),
            _SCENARIO_PATIENCE if self._heads else _DISCOVERY,
        )
        missions = []
        for text in sorted({dump.data for dump in dumps}):
            with contextlib.suppress(InputError):
                missions.append(Mission(parse_dump(text, source=topic)))

        def support(mission: Mission) -> tuple[bool, int]:
            names = [name for name, head in self._heads.items() if head.world_id in mission.ids]
            return self._only in names, len(names)

        return max(missions, key=support, default=None)

    def _strangers(self) -> Iterator[Finding]:
        """Name the robots that differ from the rest; a robot knows only that two differ."""
        if self._unreadable:
            text = (
                f"{self._unreadable} unreadable beacons: some robot runs another protocol version"
            )
            yield Finding("team", text)
        commonest = dict(Counter(head.world_id for head in self._heads.values()).most_common(1))
        ours = self._mission.ids if self._mission else commonest
        for name, head in sorted(self._heads.items()):
            joining = getattr(self._report(name, "discovery"), "message", "").startswith(JOINING)
            if head.protocol != PROTOCOL_VERSION:
                text = f"on protocol version {head.protocol}, not {PROTOCOL_VERSION}"
                yield Finding(name, f"{text}. Install the same rag_ros on every robot")
            elif head.world_id not in ours and not joining:
                text = "on another map or scenario, so it and the others stand still"
                yield Finding(name, f"{text}. Give every robot the same scenario and map files")

    def _is_retired(self, name: str) -> bool:
        """Tell whether a robot is not heard nor asked about, and all others have retired it."""
        if self._only or not self._heads or name in self._heads:
            return False
        reports = (facts_of(self._report(other, "discovery")) for other in self._heads)
        return all(name in facts.get("retired", "").split(", ") for facts in reports)

    def _robot(self, name: str) -> Iterator[Finding]:
        mission, graph, driver = self._mission, self._graph, self._report(name, "driver")
        beacon, inputs, outputs = self._beacons.get(name), [], []
        if mission and facts_of(driver).get("simulated") != "True":
            index = index_of(mission, name)
            inputs = list(graph.inputs(mission.robots[index]))
            outputs = list(graph.outputs(mission.robots[index]))
            if beacon and beacon.course:
                inputs += _misplaced(mission, index, beacon.course[0])
            elif name not in self._heads and not any(each.problem for each in inputs):
                inputs += self._rehearsals[name].findings(graph)
        yield from inputs + outputs
        yield from graph.mismatched_qos(name, self._node.topics.command(name))
        if beacon:
            # The driver's errors are of its sensors, and it only warns if commands go nowhere.
            failed = driver and driver.level == DiagnosticStatus.ERROR
            explained = any(each.problem for each in (inputs if failed else outputs))
            yield from self._own_view(name, beacon.state, explained)
        elif self._heads and name not in self._heads:
            yield Finding(name, f"not heard. Start `rag robot --name {name}`, or {_NETWORK}")
        elif driver:
            yield Finding(name, driver.message)

    def _own_view(self, name: str, state: State, explained: bool) -> Iterator[Finding]:
        """Pass on what a robot reports, but not its driver's trouble if that is `explained`."""
        for node in ("discovery", "rag", "driver", "recorder"):
            report = self._report(name, node)
            if report is None or report.level == DiagnosticStatus.OK:
                continue
            if report.message == NO_PEERS:
                yield Finding(name, f"no peers: it hears no other robot. Start them, or {_NETWORK}")
            elif node != "driver" or not (explained or state == State.ESTOPPED):
                yield Finding(name, f"reports {report.message}", is_problem(node, report, state))
        if state not in (State.NO_POSE, State.NO_SCAN, State.WRONG_HEIGHT):
            yield Finding(name, ADVICE[state], problem=state == State.ESTOPPED)


class _Rehearsal:
    """A robot's brain on its real sensors. Its outputs have no outlet, so it sends nothing."""

    def __init__(self, node: runtime.TeamNode, mission: Mission, index: int) -> None:
        self._host = host = Host(Timeline(""), node.topics, mission, index, simulated=False)
        readable = has_tf() or host.hardware.pose_type != "tf"
        self._poses = PoseInput(node, host, passive=True) if readable else None
        self._scans = None
        if self._poses and host.robot.has_lidar:
            self._scans = ScanInput(node, host, self._poses)

    def findings(self, graph: Graph) -> Iterator[Finding]:
        host, poses, scans = self._host, self._poses, self._scans
        if poses is None or (poses.foreign and graph.has_tf(host.name) and not has_tf()):
            return  # the robot's own computer may have tf2_ros
        status = host.status()
        if fault := sensor_fault(status, poses, scans) or poses.pause():
            yield Finding(host.name, fault, problem=not poses.awaits_fix)
        elif scans and scans.latest:
            last, about = scans.latest[-1], f"the scan on {scans.topic}"
            same = [np.array_equal(s.ranges, last.ranges, equal_nan=True) for s in scans.latest]
            if not np.any(last.ranges < last.farthest):
                yield Finding(host.name, f"{about} {_UNTRIED}", problem=False)
            elif sum(same) == scans.latest.maxlen:
                yield Finding(host.name, f"{about} {_REPEATS}", problem=False)
        if status.pose:
            yield from _misplaced(host.mission, host.index, status.pose)


def _misplaced(mission: Mission, index: int, pose: Pose) -> Iterator[Finding]:
    if not mission.has_room(index, pose):
        where = "off the map, in a wall or in a no-fly zone"
        text = f"its pose ({pose.x:.2f}, {pose.y:.2f}) is {where}. Check its start and frame"
        yield Finding(mission.robots[index].name, text)


def own_setup(domain: int) -> Iterator[Finding]:
    """Check what can be told before joining the network."""
    if "zenoh" in os.environ.get("RMW_IMPLEMENTATION", ""):
        text = "rmw_zenoh ignores --loopback, and its router listens on every interface"
        yield Finding(_SUBJECT, text, problem=False)
    if os.environ.get("ROS_DISTRO") == "humble" and not _is_installed("rosbag2_storage_mcap"):
        text = "`ros2 bag` needs ros-humble-rosbag2-storage-mcap to play our bags"
        yield Finding(_SUBJECT, text, problem=False)
    if os.environ.get("ROS_SECURITY_ENABLE") == "true":
        enclave = os.environ.get("ROS_SECURITY_ENCLAVE_OVERRIDE", "").strip("/")
        folder = Path(os.environ.get("ROS_SECURITY_KEYSTORE", ""), "enclaves", enclave)
        yield from _keys(folder / "permissions.p7s", domain)


def _is_installed(package: str) -> bool:
    prefixes = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    return any(Path(prefix, "share", package).is_dir() for prefix in prefixes if prefix)


def _keys(permissions: Path, domain: int) -> Iterator[Finding]:
    try:
        text = permissions.read_text(encoding="utf-8", errors="replace")
    except OSError as error:
        yield Finding(_SUBJECT, f"{permissions}: {error.strerror}. Check the SROS2 variables")
        return
    signed = sorted({int(number) for number in re.findall(r"<id>\s*(\d{1,3})\s*</id>", text)})
    if signed and domain not in signed and "<id_range>" not in text:
        yield Finding(
            _SUBJECT,
            f"{permissions} is signed for ROS domain {signed[0]}, not {domain}. Make the keystore "
            f"again with ROS_DOMAIN_ID={domain}",
        )
