"""Time a bare rclpy hop between two processes: the floor under a round of RAG.

It has the robots' executor and QoS, and nothing else of ours. Run as a module, it is the echo.
"""

from __future__ import annotations

import statistics
import sys
import time
from typing import Any

from std_msgs.msg import Float64

from rag_ros.nodes import runtime

_PING, _PONG = "/rag/hop/ping", "/rag/hop/pong"
_PAUSE = 0.01  # s between pings, so that each finds the echo asleep, as a message finds a robot
_QOS = runtime.best_effort(16)


def measure(session: runtime.Session, samples: int, timeout: float) -> float | None:
    """Return half the median round trip in seconds, or None if the echo does not answer."""
    node, trips = session.node("ping"), list[float]()
    publisher = node.create_publisher(Float64, _PING, _QOS)

    def note(message: Any) -> None:
        trips.append(time.perf_counter() - message.data)

    node.create_subscription(Float64, _PONG, note, _QOS)
    session.every(node, _PAUSE, lambda: publisher.publish(Float64(data=time.perf_counter())))
    answered = session.spin(lambda: len(trips) >= samples, timeout)
    return statistics.median(trips) / 2 if answered else None


def echo(session: runtime.Session) -> None:
    """Send every ping back."""
    node = session.node("echo")
    publisher = node.create_publisher(Float64, _PONG, _QOS)
    node.create_subscription(Float64, _PING, lambda message: publisher.publish(message), _QOS)
    session.spin()


if __name__ == "__main__":
    sys.exit(runtime.run(echo))
