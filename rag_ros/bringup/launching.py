"""Hand a run's processes to ROS's `launch`; the files in `launch/` call this."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, EmitEvent, ExecuteProcess, OpaqueFunction
from launch.events import Shutdown
from launch.logging import get_logger
from launch_ros.actions import Node

from rag_ros.bringup.closing_lines import closing_lines
from rag_ros.bringup.exit_policy import ExitPolicy
from rag_ros.bringup.options import Options, read_options
from rag_ros.bringup.plan import Plan, robot_plan, swarm_plan
from rag_ros.core.errors import InputError
from rag_ros.inputs import load_scenario
from rag_ros.inputs.flags import FLAGS
from rag_ros.inputs.reading import values
from rag_ros.inputs.reading.node import Node as Value
from rag_ros.inputs.reading.node import suggest
from rag_ros.processes.process import Process

_OUT = "the folder to write to"
_LAUNCH_OWN = ("emulate_tty", "launch-prefix", "sigkill_timeout", "sigterm_timeout")
_PATIENCE = "20"  # seconds that a process gets to write its results after SIGINT


class RunFailed(Exception):
    """Makes `ros2 launch` exit with a non-zero status, which no process's exit does."""


def swarm_description() -> LaunchDescription:
    """Describe a simulated team, with the arguments of `rag swarm`."""
    arguments = {
        "scenario": "a scenario file, or a bundled scenario's name",
        "out": _OUT,
        **{flag.name: flag.help for flag in FLAGS},
        **{option.name: option.metadata["help"] for option in fields(Options)},
    }

    def plan(given: Mapping[str, str]) -> Plan:
        scenario = load_scenario(given["scenario"], **{f.name: given[f.name] for f in FLAGS})
        return swarm_plan(scenario, given["out"], read_options(given))

    return _describe("swarm.launch.py", arguments, plan)


def robot_description() -> LaunchDescription:
    """Describe one real robot."""
    arguments = {
        "scenario": "the team's scenario file (required)",
        "name": "this robot's name in the scenario (required)",
        "out": _OUT,
        "record": "record this robot's topics; true unless given",
        "use_sim_time": "follow /clock, for a simulator of your own; false unless given",
    }

    def plan(given: Mapping[str, str]) -> Plan:
        if not (given["scenario"] and given["name"]):
            raise InputError("robot.launch.py needs scenario:=FILE and name:=NAME")
        record = values.boolean(Value(given["record"] or "true", "record"))
        simulated = values.boolean(Value(given["use_sim_time"] or "false", "use_sim_time"))
        scenario = load_scenario(given["scenario"])
        return robot_plan(scenario, given["name"], given["out"], record, simulated)

    return _describe("robot.launch.py", arguments, plan)


def _describe(
    file: str, arguments: Mapping[str, str], plan: Callable[[Mapping[str, str]], Plan]
) -> LaunchDescription:
    def start(context: Any) -> list[Any]:
        # When included, the launch's other arguments belong to the file that includes us.
        if any(Path(word).name == file for word in sys.argv):
            for name in (word.partition(":=")[0] for word in context.argv):
                if name not in arguments and name not in _LAUNCH_OWN:
                    raise InputError(f"{name}: unknown argument; {suggest(name, arguments)}")
        given = {name: context.launch_configurations[name] for name in arguments}
        return _Run(plan(given)).actions()

    declared = [
        DeclareLaunchArgument(name, default_value="", description=text)
        for name, text in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])


class _Run:
    """Ends the launch when the exit policy says so, and has the last word."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._policy = ExitPolicy(plan.processes)
        self._running = len(plan.processes)
        self._interrupted = False
        self._failure = ""
        self._log = get_logger("rag")

    def actions(self) -> list[Any]:
        for note in self._plan.notes:
            self._log.info(note)
        return [self._action(process) for process in self._plan.processes]

    def _action(self, process: Process) -> Any:
        words = process.argv()
        common = {
            "env": {**self._plan.env, **process.env},
            "output": "both" if process.screen else "log",
            "sigterm_timeout": _PATIENCE,
            "on_exit": partial(self._exited, process),
        }
        if process.parameters is None:
            return ExecuteProcess(cmd=words, name=process.name, **common)
        return Node(executable=words[0], arguments=words[1:], exec_name=process.name, **common)

    def _exited(self, process: Process, event: Any, context: Any) -> list[Any]:
        self._running -= 1
        policy = self._policy
        self._interrupted |= context.is_shutdown and not policy.over
        if not context.is_shutdown and (message := policy.exited(process, event.returncode)):
            self._log.warning(message)
            self._failure = message
        if not self._running:
            for line in closing_lines(self._plan.out, not (self._interrupted or policy.status)):
                self._log.info(line)
            if policy.status:
                raise RunFailed(self._failure)
        if policy.over and not context.is_shutdown:
            return [EmitEvent(event=Shutdown(reason=f"{process.name} exited"))]
        return []
