"""How far a robot may drive without coming near another."""

from __future__ import annotations

import math
from collections.abc import Iterable

from rag_ros.model.messages import Keepout

_ESCAPE_CONE = math.cos(math.radians(50))


def safe_run(x: float, y: float, angle: float, run: float, keepouts: Iterable[Keepout]) -> float:
    """Shorten a straight run from `x`, `y` until it respects every keepout."""
    cos, sin = math.cos(angle), math.sin(angle)
    for keepout in keepouts:
        limit = _to_bisector if keepout.yields else _to_disc
        run = min(run, limit(x, y, cos, sin, keepout))
    return run


def _to_bisector(x: float, y: float, cos: float, sin: float, keepout: Keepout) -> float:
    """Stay half a gap short of the line halfway to the peer, which does the same."""
    dx, dy = keepout.x - keepout.own_x, keepout.y - keepout.own_y
    distance = math.hypot(dx, dy)
    closing = cos * dx + sin * dy
    if closing <= 1e-9 * distance:
        return math.inf
    gone = (x - keepout.own_x) * dx + (y - keepout.own_y) * dy
    return max(distance * (distance - keepout.gap) / 2 - gone, 0.0) / closing


def _to_disc(x: float, y: float, cos: float, sin: float, keepout: Keepout) -> float:
    """Stay a gap away from the disc; from inside, only leave it nearly straight."""
    dx, dy, radius = keepout.x - x, keepout.y - y, keepout.spread + keepout.gap
    distance, closing = math.hypot(dx, dy), cos * dx + sin * dy
    if distance < radius:
        cone = _ESCAPE_CONE if distance < radius - keepout.gap / 10 else 0.0
        return math.inf if -closing >= cone * distance else 0.0
    miss = distance * distance - closing * closing
    if closing <= 0 or miss >= radius * radius:
        return math.inf
    return closing - math.sqrt(radius * radius - miss)
