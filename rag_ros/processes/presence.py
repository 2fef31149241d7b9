"""Tell the other programs on this machine which teams are in which ROS domain.

An abstract socket is a mark that all users see and that no crash leaves behind.
"""

from __future__ import annotations

import contextlib
import secrets
import socket
import zlib
from pathlib import Path


def claim(domain: int, namespace: str) -> socket.socket | None:
    """Take a namespace for one simulated run, until the socket is closed; None if it is taken."""
    return _bound(_name("domain", domain, namespace))


def mark_real_robot(domain: int, namespace: str) -> socket.socket | None:
    """Show that a real robot is there, until the socket is closed."""
    return _bound(f"{_name('real', domain, namespace)}-{secrets.token_hex(8)}")


def has_real_robot(domain: int, namespace: str) -> bool:
    """Tell whether one has marked a namespace."""
    with contextlib.suppress(OSError):
        marks = Path("/proc/net/unix").read_bytes()
        return f"@{_name('real', domain, namespace)}-".encode() in marks
    return False


def _name(kind: str, domain: int, namespace: str) -> str:
    team = f".{zlib.crc32(namespace.encode()):x}" if namespace else ""
    return f"rag_ros.{kind}.{domain}{team}"


def _bound(name: str) -> socket.socket | None:
    mark = socket.socket(socket.AF_UNIX)
    try:
        mark.bind(f"\0{name}")
    except OSError:
        mark.close()
        return None
    return mark
