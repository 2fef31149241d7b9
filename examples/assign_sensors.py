"""Use RAG without a map: each robot picks a sensor kit, by an objective of our own.

Usage: python examples/assign_sensors.py
"""

from rag_ros import Problem, check_objective, solve

WORTH = {"people": 5, "fire": 4, "gas": 3, "radio": 2, "map": 1}
KITS = {
    "rover": [{"fire", "gas"}, {"map"}],
    "drone": [{"gas"}, {"people"}],
    "crawler": [{"fire"}, {"radio"}],
}
HEARS = {0: [1], 1: [0, 2], 2: [0]}  # by index; a link may work one way only


def worth(kits):
    """Count each thing that the team can sense once."""
    return sum(WORTH[thing] for thing in set().union(*kits))


problem = Problem(worth, KITS.values(), HEARS)
print("Properties that the objective breaks:", check_objective(problem) or "none found")

solution = solve(problem)
for name, kit in zip(KITS, problem.chosen(solution.actions), strict=True):
    print(f"{name} senses {' and '.join(sorted(kit))}")
print(f"Worth: {solution.value:g}")
