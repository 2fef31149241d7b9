"""The one place that spells topic names."""

from __future__ import annotations

from rag_ros.model.messages import Arrival, Beacon, Choice, Decision, Gain, Share
from rag_ros.model.scenario import SIMULATED_IMAGES, Scenario

BEACONS = "/rag/beacons"
COMMAND = "/rag/command"
STATUS = "/rag/status"
STOP = "/rag/stop"
SCENARIO = "/rag/scenario"
RECORDING = "/rag/recording"
WATCHING = "/rag/watching"
MAP = "/rag/map"
DIAGNOSTICS = "/diagnostics"
CLOCK = "/clock"
GUARD_NODE = "guard"

LINK_KINDS: dict[type, str] = {Gain: "gain", Choice: "action", Share: "share"}


def resolve(name: str, topic: str) -> str:
    """Place a relative topic in a robot's namespace."""
    return topic if topic.startswith("/") else f"/{name}/{topic}"


def link(sender: str, receiver: str, kind: type) -> str:
    """Name the topic that carries one kind of message from a robot to a neighbor."""
    return f"/{sender}/rag/to/{receiver}/{LINK_KINDS[kind]}"


def command(name: str) -> str:
    """Name the topic of orders for one robot."""
    return f"/{name}/rag/command"


def service(name: str, order: str) -> str:
    """Name the Trigger service that gives one robot an order."""
    return f"/{name}/rag/{order}"


def own_scenario(name: str) -> str:
    """Name the topic of a robot's scenario, once the team has changed."""
    return f"/{name}{SCENARIO}"


def decision(name: str) -> str:
    """Name the topic of a robot's decisions."""
    return f"/{name}/rag/decision"


def arrival(name: str) -> str:
    """Name the topic of the places where a robot ends its steps."""
    return f"/{name}/rag/arrival"


def odom(name: str) -> str:
    """Name the topic on which a simulator publishes a robot's pose."""
    return resolve(name, "odom")


def ground_truth(name: str) -> str:
    """Name the topic of a robot's true pose, where the built-in simulator adds noise to `odom`."""
    return resolve(name, "ground_truth")


def true_pose(scenario: Scenario, name: str) -> str:
    """Name the topic on which a scenario's simulator tells where a robot really is."""
    simulator = scenario.simulator
    return (
        ground_truth(name)
        if simulator.kind == "builtin" and not simulator.base.exact
        else odom(name)
    )


def scan(name: str) -> str:
    """Name the topic on which a simulator publishes a robot's lidar."""
    return resolve(name, "scan")


def image(name: str) -> str:
    """Name the topic on which a simulator publishes a robot's camera."""
    return resolve(name, SIMULATED_IMAGES)


def camera_info(image_topic: str) -> str:
    """Name the topic that ROS's cameras publish beside their images."""
    return f"{image_topic.removesuffix('/compressed').rpartition('/')[0]}/camera_info"


def cmd_vel(name: str) -> str:
    """Name the topic from which a simulator takes a robot's velocity."""
    return resolve(name, "cmd_vel")


def navigator(goal_topic: str) -> str:
    """Name the action to which Nav2 passes the goals that it gets on a topic."""
    return f"{goal_topic.rpartition('/')[0]}/navigate_to_pose"


def detections(name: str) -> str:
    """Name the topic on which a simulator publishes the targets that a robot sees."""
    return resolve(name, "detections")


def type_name(kind: type) -> str:
    """Give the ROS type of one of our dataclasses."""
    return f"rag_ros/msg/{kind.__name__}"


KINDS: dict[str, type] = {
    type_name(kind): kind for kind in (Beacon, Gain, Choice, Share, Decision, Arrival)
}
"""The dataclass behind each of our ROS types that has a topic."""
