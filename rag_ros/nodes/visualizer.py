"""`python -m rag_ros.nodes.visualizer` runs the visualizer."""

import sys

from rag_ros.nodes import runtime
from rag_ros.nodes.tools.visualizer import main

if __name__ == "__main__":
    sys.exit(runtime.run(main))
