"""`python -m rag_ros.nodes.recorder` runs the recorder."""

import sys

from rag_ros.nodes import runtime
from rag_ros.nodes.tools.recorder import main

if __name__ == "__main__":
    sys.exit(runtime.run(main))
