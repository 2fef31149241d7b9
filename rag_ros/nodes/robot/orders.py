"""The operator's orders for one robot, and the latch that makes an emergency stop last.

Orders are volatile, so an old `start` never reaches a robot that boots later. A stop must reach
it, long after the operator's command has exited: every robot that holds a team stop keeps a token
for it on a latched topic. A token counts once, so a robot that missed the reset cannot stop the
others again.
"""

from __future__ import annotations

import os
import secrets
from collections import deque
from functools import partial
from pathlib import Path
from typing import Any

from std_msgs.msg import String
from std_srvs.srv import Trigger

from rag_ros.model.events import Command
from rag_ros.nodes import runtime
from rag_ros.nodes.robot.brain_host import BrainHost
from rag_ros.wire import topics
from rag_ros.wire.orders import ADVICE, is_obeyed

_LONGEST_TOKEN = 64


class Orders:
    """Takes orders from the team's topic, the robot's own topic and its services."""

    def __init__(self, node: Any, host: BrainHost) -> None:
        name, team = host.robot.name, len(host.world.robots)
        self._host, self._log = host, node.get_logger()
        self._token = ""  # of the team stop that this robot holds
        self._spent: deque[str] = deque(maxlen=max(256, 4 * team))
        self._file = None if host.simulated else _latch_file(node.context.get_domain_id(), name)
        self._relay = node.create_publisher(String, topics.STOP, runtime.latched())
        node.create_subscription(String, topics.STOP, self._on_token, runtime.latched(2 * team))
        for topic, for_all in ((topics.COMMAND, True), (topics.command(name), False)):
            hear = partial(self._on_text, for_all)
            node.create_subscription(String, topic, hear, runtime.reliable(10))
        for command in Command:
            serve = partial(self._on_request, command)
            node.create_service(Trigger, topics.service(name, command.value), serve)
        if self._file is not None and os.path.exists(self._file):
            self._log.warning(f"An emergency stop from an earlier run still holds ({self._file}).")
            host.handle(Command.ESTOP)

    def _obey(self, command: Command) -> None:
        self._host.handle(command)
        if command is Command.RESET:
            self._hold("")
        if self._file is not None and command in (Command.ESTOP, Command.RESET):
            try:
                if command is Command.RESET:
                    self._file.unlink(missing_ok=True)
                else:
                    self._file.parent.mkdir(parents=True, exist_ok=True)
                    self._file.touch()
            except OSError as error:
                text = f"Cannot keep the emergency stop's state across restarts: {error}"
                self._log.warning(text, once=True)

    def _hold(self, token: str) -> None:
        if token != self._token:
            self._token = token
            self._relay.publish(String(data=token))

    def _stop_with_team(self, token: str) -> None:
        self._obey(Command.ESTOP)
        self._spent.append(token)
        self._hold(self._token or token)

    def _on_token(self, message: String) -> None:
        token = message.data[:_LONGEST_TOKEN]
        if token and token not in self._spent:
            self._stop_with_team(token)

    def _on_text(self, for_all: bool, message: String) -> None:
        text = message.data[:_LONGEST_TOKEN].strip().lower()
        try:
            command = Command.ESTOP if "stop" in text else Command(text)  # however it is spelled
        except ValueError:
            known = ", ".join(each.value for each in Command)
            self._log.warning(f"No order {text!r}; give one of {known}.", throttle_duration_sec=5)
            return
        if command is Command.ESTOP and for_all and not self._token:
            self._stop_with_team(secrets.token_hex(8))
        else:
            self._obey(command)

    def _on_request(self, command: Command, _: Any, response: Any) -> Any:
        self._obey(command)
        state = self._host.status().state
        response.success = is_obeyed(command, state)
        response.message = ADVICE[state]
        return response


def _latch_file(domain: int, name: str) -> Path:
    home = os.environ.get("ROS_HOME") or "~/.ros"
    return Path(os.path.expanduser(home), "rag_ros", f"domain_{domain}", f"{name}.estop")
