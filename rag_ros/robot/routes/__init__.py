"""Routes that neighbors trade.

Every unseen place has an owner, each robot holds a route through all that it owns, and a robot
takes over a stretch of a neighbor's route when that lets the later of the two finish sooner. Costs
are seconds, turns included. The mission gives the first owners (`maps/division.py`), and
`planning/router.py` puts these parts to work in each step:

    terrain     what a leg takes and shows, and the way around what is in it
    route       waypoints, and the changes that others make to them
    drafts      a first route, from lanes and viewpoints
    ordering    the order in which to drive those
    annealing   pulling a route tight
    trades      the stretch that is worth taking
    ownership   handing places over, so that none is ever lost
    retries     when to look again for a way that was closed
    following   what is left of a route after a step

Searches are generators that yield after each small part, so that a robot can steer in between.
They are bounded by tries and never by the clock, so replay finds the same routes.

Pairs that divide their ground anew: Durham, Carli, Frasca and Bullo, arXiv 1011.1939.
"""

from collections.abc import Generator
from typing import TypeVar

T = TypeVar("T")
Searching = Generator[None, None, T]


def for_a_while(search: Searching[T], parts: int) -> Searching[T | None]:
    """Go on with a search for at most some parts, and return its result if it has ended."""
    try:
        for _ in range(parts):
            yield next(search)
    except StopIteration as end:
        result: T = end.value
        return result
    return None


def finish(search: Searching[T]) -> T:
    """Run a search to its end."""
    try:
        while True:
            next(search)
    except StopIteration as end:
        result: T = end.value
        return result
