"""Let four robots choose one move each, and bound how far their choice is from the best.

Usage: python examples/solve_one_step.py
"""

import numpy as np

from rag_ros import GridCoverage, Problem, gain_certificate, range_graph, solve

STARTS = [(12, 14), (22, 18), (30, 30), (38, 24)]
MOVES = [(0, 5), (0, -5), (-5, 0), (5, 0)]

grid = GridCoverage(np.ones((51, 51)))
# An action is what a robot would see after a move.
actions = [[grid.disc(x + dx, y + dy, radius=10) for dx, dy in MOVES] for x, y in STARTS]
problem = Problem(grid, actions, neighbors=range_graph(STARTS, 15))

print("algorithm    covered  optimum at most")
for algorithm in ("isolated", "rag", "rag-refined", "exact"):
    solution = solve(problem, algorithm)
    bound = gain_certificate(problem, solution.actions)
    print(f"{algorithm:12} {solution.value:7.0f}  {bound:15.0f}")
