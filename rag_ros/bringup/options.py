"""How a run is started, as opposed to what the scenario says happens in it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from rag_ros.bringup.isolation import MAX_DOMAIN

MAX_PROCESSES = 100  # leaves room in a DDS domain for the other nodes and the user's tools
LOG_LEVELS = ("debug", "info", "warn", "error", "fatal")
ROS_HELP = {
    "namespace": "the team's namespace, so that several teams can share a domain",
    "params_file": "a file of ROS parameters, such as comm_range for /*/discovery",
    "log_level": "how much the nodes log",
}


def _option(default: Any, text: str, limits: tuple[int, int] | None = None) -> Any:
    return field(default=default, metadata={"help": text, "limits": limits})


@dataclass(frozen=True)
class Options:
    """The flags of `rag swarm`, and the launch arguments, that are no part of a scenario."""

    processes: int | None = _option(None, "processes to spread the robots over", (1, MAX_PROCESSES))
    domain_id: int | None = _option(None, "the ROS domain to run in", (0, MAX_DOMAIN))
    network: bool = _option(False, "use your own DDS settings instead of the loopback")
    record: bool = _option(True, "record a bag and make a report from it")
    rviz: bool = _option(False, "show the run in RViz")


def read_options(given: Mapping[str, Any]) -> Options:
    """Check options given as values or as text; None and "" keep the default."""
    from rag_ros.inputs.reading import values
    from rag_ros.inputs.reading.node import Node

    chosen: dict[str, Any] = {}
    for option in fields(Options):
        if given.get(option.name) not in (None, ""):
            limits = option.metadata["limits"]
            reader = values.Whole(*limits) if limits else values.boolean
            chosen[option.name] = reader(Node(given[option.name], flag(option.name)))
    return Options(**chosen)


def flag(name: str) -> str:
    """Spell an option as on the command line."""
    return "--" + name.replace("_", "-")
