"""Give an order as an operator, and read from the beacons who has obeyed it."""

from __future__ import annotations

import math
import os
import time

from std_msgs.msg import String

from rag_ros.model.events import Command
from rag_ros.model.messages import Beacon, State
from rag_ros.nodes import runtime
from rag_ros.wire import topics
from rag_ros.wire.orders import is_obeyed

# Seconds without a new robot, after which the team counts as found. Fast DDS announces every 3.
_QUIET = 3.5
_REPEAT = 0.1


def give_order(
    session: runtime.Session, command: Command, only: str | None, timeout: float
) -> dict[str, State | None]:
    """Order the team, or `only` one robot; return each one's state after that, if it told.

    A stop goes out at once, and again and again as robots are found. A start or a reset goes out
    once, when all are found: a repeat could undo someone else's stop.
    """
    node = session.node(f"rag_team_{os.getpid()}", wall_time=True)
    topic = topics.command(only) if only else topics.COMMAND
    publisher = node.create_publisher(String, topic, runtime.reliable(1))
    states: dict[str, State | None] = {}
    found_at, sent = math.inf, False

    def find(name: str) -> None:
        nonlocal found_at
        if name not in states:
            states[name], found_at = None, time.monotonic()

    def hear(beacon: Beacon) -> None:
        if only in (None, beacon.name):
            find(beacon.name)
            if sent:
                states[beacon.name] = beacon.state

    def all_found() -> bool:
        readers = node.get_subscriptions_info_by_topic(topic)
        listening = {each.node_namespace[1:] for each in readers if each.node_name == "driver"}
        for name in listening:
            find(name)
        quiet = time.monotonic() - found_at >= (0.0 if only else _QUIET)
        return quiet and listening >= states.keys()

    def send() -> None:
        nonlocal sent
        publisher.publish(String(data=command.value))
        sent = True

    def all_obeyed() -> bool:
        return all(state is not None and is_obeyed(command, state) for state in states.values())

    runtime.subscribe(node, Beacon, topics.BEACONS, hear, runtime.best_effort(256))
    if command in (Command.ESTOP, Command.PAUSE):
        session.every(node, _REPEAT, send)
    session.spin(all_found, timeout)
    if states and not session.interrupted:
        send()
        session.spin(all_obeyed, timeout)
    return states
