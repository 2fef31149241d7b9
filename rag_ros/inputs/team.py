"""Read `defaults:` and `robots:`, with each robot's camera and wiring; change a team's size."""

from __future__ import annotations

import itertools
import math
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from rag_ros.inputs import records
from rag_ros.inputs.pace import LEFT_OUT
from rag_ros.inputs.reading import values
from rag_ros.inputs.reading.node import Node
from rag_ros.inputs.records import length
from rag_ros.scenario.geometry import Camera
from rag_ros.scenario.keys import keys_of
from rag_ros.scenario.schema import MAX_ROBOTS, Hardware, Robot
from rag_ros.scenario.timing import NAV2_TOLERANCE

ROBOT_KEYS = (*keys_of(Robot), "sensing_radius", "count")
SHARED_KEYS = tuple(key for key in ROBOT_KEYS if key not in ("name", "count", "start"))
SHAPE_KEYS = {
    "disc": ("radius",),
    "sector": ("radius", "fov"),
    "rectangle": ("horizontal_fov", "vertical_fov"),
}

Entries = Mapping[str, Node]
team_size = values.Whole(1, MAX_ROBOTS)


def read_team(robots: Node, defaults: Node | None) -> tuple[Robot, ...]:
    """Read a count or a list of entries. `pace.settle` must follow."""
    shared = _entries(defaults) if defaults else {}
    for key, node in shared.items():
        if key not in SHARED_KEYS:
            node.fail("cannot be shared by all robots; move it to an entry of `robots`")
    base = _apply(LEFT_OUT, shared)
    if not robots.is_list and not robots.is_mapping:
        robots = replace(robots, value={"count": team_size(robots)})
    if robots.is_mapping and not set(robots.value) & set(ROBOT_KEYS):
        robots.expected("a count, or a list of entries such as `- name: scout`")

    team: list[Robot] = []
    places: list[Node] = []
    numbers: Counter[str] = Counter()
    for item in robots.one_or_more():
        entry = _entries(item) if item.is_mapping else {"name": item}
        robot = _apply(base, entry)
        # The camera comes last, as it depends on the robot's altitude and whether it flies.
        camera = _camera(entry, robot.altitude) or _camera(shared, robot.altitude) or robot.camera
        wiring = [each["hardware"] for each in (shared, entry) if "hardware" in each]
        robot = replace(
            robot, camera=replace(camera, over_walls=robot.flying), hardware=_wired(robot, wiring)
        )
        count = team_size(entry["count"]) if "count" in entry else 1
        if count > 1 and robot.start:
            entry["start"].fail(f"{count} robots cannot share one start; give each an entry")
        if len(team) + count > MAX_ROBOTS:
            item.fail(f"the team grows past the limit of {MAX_ROBOTS:,} robots")
        for _ in range(count):
            name = robot.name
            if "name" not in entry:
                name = f"robot_{len(team)}"
            elif "count" in entry:
                name = f"{name.rstrip('_')}_{numbers[name]}"
                numbers[robot.name] += 1
            team.append(_named(robot, name))
            places.append(item)
    check_names(team, places, robots)
    _check_wiring(team, places)
    return tuple(team)


def _entries(node: Node) -> Entries:
    return node.entries(ROBOT_KEYS, hardware=keys_of(Hardware))


def check_names(team: Sequence[Robot], places: Sequence[Node], robots: Node) -> None:
    """Refuse an empty team, and a name that is too long or used twice."""
    if not team:
        robots.fail("the team is empty; list at least one robot, or give a count")
    seen: dict[str, Node] = {}
    for robot, place in zip(team, places, strict=True):
        if len(robot.name) > records.MAX_NAME:
            records.robot_name(replace(place, value=robot.name))
        if robot.name in seen:
            place.fail(f"duplicate name `{robot.name}`, as in {seen[robot.name].key}; rename one")
        seen[robot.name] = place


def _check_wiring(team: Sequence[Robot], places: Sequence[Node]) -> None:
    """Refuse wiring that would give a real robot a wrong pose or another's commands."""
    users: dict[str, str] = {}
    for robot, place in zip(team, places, strict=True):
        if robot.hardware.odometry_starts_at_zero and robot.start is None:
            place.fail(
                f"{robot.name} has odometry_starts_at_zero, so its entry must say where it "
                "stands: `start: [x, y, yaw]`"
            )
        wiring = robot.hardware
        if wiring.pose_type == "tf" and (wiring.odometry_starts_at_zero or wiring.odometry_topic):
            place.fail(
                f"{robot.name} has `pose_type: tf`, which takes its odometry from tf too; remove "
                "odometry_starts_at_zero and odometry_topic"
            )
        sensors = wiring.pose_topic, wiring.odometry_topic, wiring.battery_topic, wiring.scan_topic
        for topic in (*sensors, wiring.image_topic, wiring.command_topic):
            if topic.startswith("/") and users.setdefault(topic, robot.name) != robot.name:
                place.fail(
                    f"{users[topic]} and {robot.name} would share the topic {topic}; drop its "
                    "leading / to put it in each robot's namespace, or write {name} in it"
                )


def _named(robot: Robot, name: str) -> Robot:
    """Name a robot, and fill in `{name}` in its topics."""
    topics: dict[str, Any] = {
        key: value.replace("{name}", name)
        for key, value in vars(robot.hardware).items()
        if key.endswith("_topic")
    }
    return replace(robot, name=name, hardware=replace(robot.hardware, **topics))


def _apply(robot: Robot, entry: Entries) -> Robot:
    """Change all but the camera. A `move` scales offsets; without one, the longest is the move."""
    robot = records.update(robot, {key: node for key, node in entry.items() if key != "camera"})
    if isinstance(robot.moves, int):
        return robot
    if "move" not in entry:
        return replace(robot, move=robot.longest_move)
    scale = robot.move / robot.longest_move
    return replace(robot, moves=tuple((x * scale, y * scale) for x, y in robot.moves))


def _camera(entry: Entries, altitude: float) -> Camera | None:
    node, radius = entry.get("camera"), entry.get("sensing_radius")
    if not node:
        return Camera("disc", length(radius)) if radius else None
    if radius:
        radius.fail("is short for a disc `camera`; keep one of the two keys")
    if not node.is_mapping:
        node.expected("a mapping such as {shape: sector, radius: 4, fov: 90 deg}")
    given = node.entries(dict.fromkeys(sum(SHAPE_KEYS.values(), ("shape",))))
    shape = values.Choice(tuple(SHAPE_KEYS))(node.need("shape", "disc"))
    for key, child in given.items():
        if key not in ("shape", *SHAPE_KEYS[shape]):
            child.fail(f"a {shape} takes only {' and '.join(SHAPE_KEYS[shape])}; remove this key")
    if shape != "rectangle":
        fov = _field_of_view(node.need("fov", "90 deg"), 360) if shape == "sector" else 0.0
        return Camera(shape, length(node.need("radius", "4")), fov)
    width, along = (  # rounded, or 90 deg would see a hair less than twice the altitude
        round(2 * altitude * math.tan(_field_of_view(node.need(key, "60 deg"), 179) / 2), 9)
        for key in SHAPE_KEYS[shape]
    )
    if min(width, along) < length.low or max(width, along) > length.high:
        node.fail(
            f"from an altitude of {altitude:g} m this camera sees {width:.3g} x {along:.3g} m; "
            "set the robot's `altitude`, such as `altitude: 20`"
        )
    return Camera(shape, length=along, width=width)


def _field_of_view(node: Node, widest: int) -> float:
    fov = values.angle(node, needs_unit=True)
    if not 1 <= round(math.degrees(fov), 6) <= widest + 0.5:  # 6.29 rad is a rounded full turn
        node.expected(f"a field of view from 1 deg to {widest} deg")
    return min(fov, math.radians(widest))


def _wired(robot: Robot, wiring: Sequence[Node]) -> Hardware:
    """Fill in the keys that `wiring` leaves out and whose defaults follow from the others."""
    hardware, given = robot.hardware, {key for node in wiring for key in node.entries()}
    usual: dict[str, Any] = {}
    if robot.navigates:
        usual["goal_tolerance"] = NAV2_TOLERANCE
    if hardware.command_type == "nav2":
        usual["command_topic"] = "follow_path"
    if hardware.odometry_starts_at_zero and "absolute_heading" not in given:
        mavros = "mavros" in hardware.pose_topic or "local_position" in hardware.pose_topic
        usual["absolute_heading"] = mavros or robot.flying  # an autopilot has a compass
        if robot.flying and not mavros and robot.start and robot.start.yaw:
            wiring[-1].fail(
                "a flying robot whose start has a yaw must say where its odometry's yaw counts "
                "from: `absolute_heading: true` if from east, or `false` if from how it stood on "
                "booting"
            )
    hardware = replace(hardware, **{key: usual[key] for key in usual.keys() - given})
    move = robot.longest_move or Robot.move
    if robot.takes_goals and move < 2 * hardware.goal_tolerance:
        wiring[-1].note(
            f"a goal counts as reached from {hardware.goal_tolerance:g} m, so moves of "
            f"{move:g} m get it hardly anywhere; raise `move`, or lower "
            "`goal_tolerance` here and in its navigation"
        )
    return hardware


def override(robot: Robot, flags: Entries) -> Robot:
    """Apply the flags that concern every robot. A camera keeps its shape, and is scaled."""
    robot, camera = _apply(robot, flags), robot.camera
    if "sensing_radius" not in flags:
        return robot
    reach = length(flags["sensing_radius"])
    if camera.shape == "rectangle":
        return replace(robot, camera=camera.scaled(reach / camera.reach))
    return replace(robot, camera=replace(camera, radius=reach))


def resize(team: Sequence[Robot], size: int) -> tuple[Robot, ...]:
    """Drop robots or add copies without a start, keeping the mix of kinds."""
    kinds: dict[Robot, list[int]] = defaultdict(list)
    for index, robot in enumerate(team):
        kinds[replace(robot, name="", start=None)].append(index)
    # Any first few of this order are a fair sample of the team.
    shares = [(rank / len(kind), i) for kind in kinds.values() for rank, i in enumerate(kind)]
    order = [index for _, index in sorted(shares)]
    resized = [team[index] for index in sorted(order[:size])]
    taken = {robot.name for robot in team}
    numbers: dict[str, itertools.count[int]] = defaultdict(itertools.count)
    for index in itertools.islice(itertools.cycle(order), max(0, size - len(team))):
        prefix = re.sub(r"_\d+$", "", team[index].name)[: records.MAX_NAME - 6].rstrip("_")
        name = next(f"{prefix}_{n}" for n in numbers[prefix] if f"{prefix}_{n}" not in taken)
        resized.append(replace(team[index], name=name, start=None))
    return tuple(resized)
