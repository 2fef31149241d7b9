"""What a robot's state tells its operator."""

from __future__ import annotations

from rag_ros.model.events import Command
from rag_ros.model.messages import State

ADVICE = {
    State.WAITING: "waiting for the start (`rag team start`)",
    State.RUNNING: "running",
    State.PAUSED: "paused (`rag team start` resumes)",
    State.ESTOPPED: "emergency stop (`rag team reset` lifts it)",
    State.NO_POSE: "no usable pose (`rag doctor` says why)",
    State.FINISHED: "finished",
}


def is_obeyed(command: Command, state: State) -> bool:
    """Tell whether a robot's state shows that an order has had its effect."""
    if command is Command.START:
        return state in (State.RUNNING, State.FINISHED)
    if command is Command.PAUSE:
        return state not in (State.RUNNING, State.FINISHED)
    return (state == State.ESTOPPED) == (command is Command.ESTOP)
