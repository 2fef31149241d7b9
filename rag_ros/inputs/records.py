"""Read the scenario's dataclasses from a file, as their fields declare (see scenario/keys.py)."""

from __future__ import annotations

import difflib
import functools
import math
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar, cast, get_args, get_origin

from rag_ros.algorithms.registry import ALGORITHMS, MISSION_ALGORITHMS
from rag_ros.errors import InputError
from rag_ros.inputs.reading import values
from rag_ros.inputs.reading.node import Node
from rag_ros.inputs.reading.text import locate
from rag_ros.inputs.reading.values import Choice, Number, Whole
from rag_ros.scenario.geometry import Pose
from rag_ros.scenario.keys import Key, Length, declared, keys_of
from rag_ros.scenario.schema import (
    BASES,
    Base,
    Failure,
    Mount,
    Obstacle,
    Overlap,
    Safety,
    Scenario,
)

T = TypeVar("T")
Reader = Callable[[Node], Any]

MAX_MOVES = 64
MAX_NAME = 64
MAX_OBSTACLES = 200
MAX_OVERLAP = 0.95

length = Number(declared(Length).low, declared(Length).high)


def update(record: T, entries: Mapping[str, Node]) -> T:
    """Change the fields that `entries` give, and pass over the entries that are no keys."""
    kind: Any = type(record)
    keys, changes = keys_of(kind), {}
    for name, node in entries.items():
        if (key := keys.get(name)) is None or key.internal:
            continue
        if key.is_section:
            changes[name] = update(getattr(record, name), node.entries(keys_of(key.kind)))
        elif node.value in (None, "") and getattr(kind, name, None) == "":
            changes[name] = ""  # text that is blank by default may be made blank again
        else:
            changes[name] = read_value(key, node)
    if kind is Safety and "margin" in changes:
        changes.setdefault("adapt_margin", False)
    return replace(cast(Any, record), **changes)


def update_scenario(scenario: Scenario, entries: Mapping[str, Node]) -> Scenario:
    """Apply a file's top-level keys, refusing a failure of a robot that is not in the team."""
    scenario = update(scenario, entries)
    team = {robot.name for robot in scenario.robots}
    places = entries["failures"].one_or_more() if "failures" in entries else []
    for failure, place in zip(scenario.failures, places, strict=True):
        for name in (name for name in (*failure.robots, *failure.to) if name not in team):
            nearest = difflib.get_close_matches(name, team, 1, 0)[0]
            place.fail(f"no robot is called {name!r}; did you mean `{nearest}`?")
    return scenario


def read_record(record: type[T], node: Node) -> T:
    """Read a mapping of a dataclass's keys."""
    keys = keys_of(cast(type, record))
    entries = node.entries(keys)
    for name, key in keys.items():
        if key.example:
            node.need(name, key.example)
    return record(**{name: read_value(keys[name], child) for name, child in entries.items()})


def read_value(key: Key, node: Node) -> Any:
    """Read and check what is written for a key."""
    if key.optional:
        unset = values.UNLIMITED if key.unset == "unlimited" else (key.unset or "null",)
        if node.value is None or values.word(node) in ("null", *unset):
            return None
    try:
        return _reader(key)(node)
    except InputError as error:
        if key.unset and values.word(node).isalpha():
            raise InputError(f"{error}; `{key.unset}` is allowed too") from None
        raise


@functools.cache
def _reader(key: Key) -> Reader:
    if special := _READERS.get(key.form or key.kind):
        return special
    if key.choices:
        return Choice(key.choices)
    if get_origin(key.kind) is tuple:
        item = declared(get_args(key.kind)[0])
        return lambda node: tuple(read_value(item, each) for each in node.one_or_more())
    plain: dict[type, Reader] = {
        bool: values.boolean,
        int: Whole(int(key.low), int(key.high)),
        float: Number(key.low, key.high, key.unlimited),
        str: values.text,
    }
    return plain.get(key.kind) or functools.partial(read_record, key.kind)


def robot_name(node: Node) -> str:
    """Read a name that can be a ROS namespace."""
    name = values.text(node)
    rules = (
        (r"[^A-Za-z0-9_]", "ROS allows only ASCII letters, digits and underscores in a name"),
        (r"^\d", "ROS forbids a name that starts with a digit"),
        (r"__", "ROS's naming rules forbid two underscores in a row"),
        (r"^_", "ROS hides names that start with an underscore"),
        (r"^rag$", "the team's own topics are under /rag"),
        (rf"^.{{{MAX_NAME + 1}}}", f"a name has at most {MAX_NAME} characters"),
    )
    for fault, reason in rules:
        if re.search(fault, name):
            fixed = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:40]
            if not fixed[:1].isalpha() or fixed == "rag":
                fixed = f"robot_{fixed or 0}"
            node.fail(f"{node.shown} cannot name a robot: {reason}; try `{fixed}`")
    return name


def _pattern(form: str, wanted: str) -> Reader:
    def read(node: Node) -> str:
        text = values.text(node)
        return text if re.fullmatch(form, text, re.ASCII) else node.expected(wanted)

    return read


def _file(node: Node) -> str:
    """Make a path absolute. A flag's source is its bare name, so its folder is the working one."""
    return os.path.abspath(locate(values.text(node), Path(node.source).parent))


def _algorithm(node: Node) -> str:
    name = values.word(node).replace("_", "-")
    if name in ALGORITHMS and name not in MISSION_ALGORITHMS:
        node.fail(
            f"missions run {', '.join(MISSION_ALGORITHMS)}. `{name}` solves single steps: use "
            f"`rag solve FILE --algorithm {name}`, or `rag replay BAG --algorithm {name}` "
            "to see what it would have gained in a recorded run"
        )
    return Choice(MISSION_ALGORITHMS)(node)


def _moves(node: Node) -> int | tuple[tuple[float, float], ...]:
    if not node.is_list:
        return Whole(2, MAX_MOVES)(node)
    offsets = tuple(values.point(item) for item in node.items())
    longest = max((math.hypot(*offset) for offset in offsets), default=0.0)
    if len(offsets) > MAX_MOVES or not length.low <= longest <= length.high:
        node.fail(
            f"expected 1 to {MAX_MOVES} offsets [dx, dy], the longest of them "
            f"{length.low:g} to {length.high:g} m"
        )
    return offsets


def _small_angle(node: Node) -> float:
    angle = values.angle(node)
    return angle if 0 <= angle <= 0.5 else node.expected("an angle from 0 to 0.5 rad, as `1 deg`")


def _share(node: Node, low: float = 0.001, high: float = 1.0) -> float:
    written = values.word(node)
    if written.endswith("%"):
        return Number(100 * low, 100 * high)(replace(node, value=written[:-1])) / 100
    if re.fullmatch(r"([2-9]|[1-9]\d|100)(\.\d*)?", written):
        node.fail(f"expected a share up to 1; write `{written}%`, or {float(written) / 100:g}")
    return Number(low, high)(node)


def _overlap(node: Node) -> Overlap:
    """Read one share for both, `[forward, side]`, a mapping, or `75% 60%` as a flag gives it."""
    if node.is_mapping:
        node.entries(keys_of(Overlap))
        shares = [node.need("forward", "75%"), node.need("side", "60%")]
    elif node.is_list:
        shares = values.row(node, "[forward, side], such as [75%, 60%]", 2)
    else:
        words = re.split(r"(?<=[%\d])\s+(?!%)|(?<=%),\s*|,\s*(?=0?\.)|,\s+", values.word(node))
        shares = [replace(node, value=word) for word in words]
        if len(shares) > 2 or re.fullmatch(r"[1-9]\d,\d\d", words[0]):
            node.expected("one share or two, such as `75%,60%`")
    forward, side = (_share(each, 0, MAX_OVERLAP) for each in (shares[0], shares[-1]))
    return Overlap(forward=forward, side=side)


def _mount(node: Node) -> Mount:
    if node.is_mapping:
        return read_record(Mount, node)
    names = keys_of(Mount)
    items = values.row(node, f"[{', '.join(names)}]", len(names))
    return update(Mount(), dict(zip(names, items, strict=True)))


def _base(node: Node) -> Base:
    """Read a base's name, or a mapping that changes the realistic one."""
    if node.is_mapping:
        return update(BASES["realistic"], node.entries(keys_of(Base)))
    return BASES[Choice(tuple(BASES))(node)]


def _failure(node: Node) -> Failure:
    failure = read_record(Failure, node)
    if not failure.robots:
        node.fail("`robots` is empty; name at least one")
    if failure.until is not None and failure.until <= failure.at:
        node.fail(f"`until` must be later than `at` ({failure.at:g})")
    if failure.to and failure.kind != "one_way":
        node.fail("`to` belongs to `kind: one_way` only; remove it")
    return failure


def _obstacles(node: Node) -> tuple[Obstacle, ...]:
    items = node.one_or_more()
    if len(items) > MAX_OBSTACLES:
        node.fail(f"more than the limit of {MAX_OBSTACLES}; draw the others into your own world")
    obstacles = tuple(read_record(Obstacle, item) for item in items)
    for obstacle, item in zip(obstacles, items, strict=True):
        if (obstacle.radius is None) == (obstacle.size is None):
            item.fail("give either `radius: 0.3` for a disc, or `size: [1, 0.5]` for a box")
        if obstacle.leaves is not None and obstacle.leaves <= obstacle.appears:
            item.fail(f"`leaves` must be later than `appears` ({obstacle.appears:g})")
    return obstacles


# By a key's form, or else by its type.
_READERS: dict[str | type, Reader] = {
    "algorithm": _algorithm,
    "angle": values.angle,
    "base": _base,
    "direction": lambda node: math.remainder(values.angle(node), math.tau),
    "file": _file,
    "frame": _pattern(r"[A-Za-z_][\w/.-]*", "a frame name such as map, with no leading /"),
    "function": _pattern(r".+:[A-Za-z_][\w.]*", "`module:function`"),
    "moves": _moves,
    "name": robot_name,
    "obstacles": _obstacles,
    "point": values.point,
    "share": _share,
    "size": lambda node: tuple(map(length, values.row(node, "[length, width]", 2))),
    "small angle": _small_angle,
    "topic": _pattern(
        r"(~?/)?(?!\d)(\w|\{name\})+(/(?!\d)(\w|\{name\})+)*",
        "a ROS topic name (letters, digits and _, parts joined by /, none starting with a digit)",
    ),
    Failure: _failure,
    Mount: _mount,
    Overlap: _overlap,
    Pose: values.pose,
}
