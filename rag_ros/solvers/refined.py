"""`rag-refined`: the robots' own negotiators, with messages delivered in synchronous rounds."""

from __future__ import annotations

from functools import partial

from rag_ros.core.graph import out_neighbors
from rag_ros.core.problem import Problem, Solution
from rag_ros.core.protocol import A, Bid, Pick
from rag_ros.core.refined import RefinedNegotiator


def negotiator(problem: Problem[A], robot: int) -> RefinedNegotiator[A]:
    """Give a robot what it would know on hardware: its options and its in-neighbors' views."""
    options, present = problem.actions[robot], problem.present
    return RefinedNegotiator(
        robot,
        partial(problem.objective.gains, options),
        {j: None if present is None else present[j] for j in problem.neighbors[robot]},
        options=options,
        odds=None if problem.odds is None else problem.odds[robot],
    )


def rag_refined(problem: Problem[A]) -> Solution:
    """Run until the last robot commits. In a round, each message makes exactly one hop."""
    robots = [negotiator(problem, i) for i in range(len(problem.actions))]
    hearers = out_neighbors(problem.neighbors)
    sent: set[tuple[int, Bid | Pick]] = set()
    final: dict[int, int] = {}
    changed = set(range(len(robots)))
    rounds = messages = 0
    while changed:
        bids, picks = [], []
        for i in sorted(changed):
            bid, pick = robots[i].bid, robots[i].pick
            if bid is not None and (i, bid) not in sent:
                bids.append((i, bid))
            if pick is not None and (i, pick) not in sent:
                picks.append((i, pick))
                if pick.final:
                    final[i] = pick.option
        sent.update(bids, picks)
        messages += sum(len(hearers[i]) for i, _ in (*bids, *picks))
        if len(final) == len(robots):
            break
        rounds += 1
        changed = set()
        for i, bid in bids:
            changed.update(hearers[i])
            for j in hearers[i]:
                robots[j].hear_gain(i, bid.gain, bid.round)
        for i, pick in picks:
            changed.update(hearers[i])
            for j in hearers[i]:
                robots[j].hear_action(i, problem.actions[i][pick.option], pick.round, pick.final)
    choice = tuple(final[i] for i in range(len(robots)))
    evaluations = tuple(robot.evaluations for robot in robots)
    return Solution(
        actions=choice,
        value=problem.value(choice),
        rounds=rounds,
        evaluations=evaluations,
        messages=messages,
        largest_message=min(messages, 1),
    )
