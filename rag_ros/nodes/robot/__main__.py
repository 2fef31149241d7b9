"""`python -m rag_ros.nodes.robot` runs a robot's nodes."""

import sys

from rag_ros.nodes import runtime
from rag_ros.nodes.robot.process import main

sys.exit(runtime.run(main))
