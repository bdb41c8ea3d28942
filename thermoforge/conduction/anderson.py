"""Anderson's acceleration of a fixed-point iteration."""

from collections import deque

import numpy as np


class Anderson:
    def __init__(self, memory: int) -> None:
        self._past: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=memory + 1)

    def next(self, proposal: np.ndarray, residual: np.ndarray) -> np.ndarray:
        """The mix of recent proposals whose residuals most nearly cancel."""
        self._past.append((proposal, residual))
        if len(self._past) == 1:
            return proposal
        proposals, residuals = (np.diff(each, axis=0).T for each in zip(*self._past, strict=True))
        return proposal - proposals @ np.linalg.lstsq(residuals, residual, rcond=1e-10)[0]
