"""How the worth of a place grows back after a look."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray


def regrowth(last_seen: NDArray[np.int32], step: int, fade_steps: float) -> NDArray[np.float64]:
    """Return the share of its worth that each cell has back at `step`; 0 means never seen."""
    return np.where(last_seen > 0, np.clip((step - last_seen) / fade_steps, 0.0, 1.0), 1.0)
