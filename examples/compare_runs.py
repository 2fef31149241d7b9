"""Simulate a mission with and without the negotiation, and put both runs into one report.

Usage: python examples/compare_runs.py comparison
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path

from rag_ros.analysis import analyze
from rag_ros.inputs import dump_scenario, load_scenario

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("out", type=Path, help="a new folder for the runs and the report")
out = parser.parse_args().out
if out.exists():
    parser.error(f"{out} exists; name a new folder")
out.mkdir(parents=True)

runs = []
for algorithm in ("rag", "no-negotiation"):
    scenario = load_scenario(map="12x8", robots=4, steps=4, algorithm=algorithm)
    file, run = out / f"{algorithm}.json", out / algorithm
    file.write_text(dump_scenario(scenario), encoding="utf-8")
    command = [sys.executable, "-m", "rag_ros", "simulate", file, "--record", "--out", run]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    runs.append(run / "bag")

report = analyze(runs, out)
for summary in json.loads((out / "summary.json").read_text(encoding="utf-8"))["runs"]:
    print(f"{summary['algorithm']}: {summary['coverage'][-1]:.1%} covered")
print(f"Report: {report}")
