"""The inner step of every L1-penalised fit: a quadratic with an L1 penalty."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.stats.arrays import Floats

MAX_STEPS = 2000


@dataclass(frozen=True)
class Quadratic:
    curvature: Floats
    """H, positive semi-definite: (..., p, p)."""

    @cached_property
    def _step(self) -> Floats:
        """A step length for each coefficient that cannot overshoot: (..., p, 1)."""
        scale = np.sqrt(np.maximum(np.diagonal(self.curvature, axis1=-2, axis2=-1), 1e-300))
        scaled = self.curvature / scale[..., None] / scale[..., None, :]
        largest = np.linalg.eigvalsh(scaled)[..., -1:]
        return np.asarray(1 / (largest * scale**2))[..., None]

    def minimize(self, start: Floats, gradient: Floats, penalty: Floats, accuracy: float) -> Floats:
        """The b with least gᵀ(b - start) + ½ (b - start)ᵀ H (b - start) + Σ penalty |b|.

        Columns of the (..., p, m) arrays are separate problems. This is the accelerated proximal
        gradient method with restarts (O'Donoghue and Candès 2015). It ends when a step gains less
        than `accuracy`.
        """
        step = self._step
        shrink = np.eye(step.shape[-2]) - step * self.curvature
        offset = step * (self.curvature @ start - gradient)
        threshold = step * penalty
        current, ahead, age = start, start, np.zeros_like(start[..., :1, :])
        for _ in range(MAX_STEPS):
            moved = shrink @ ahead + offset
            following = moved - np.clip(moved, -threshold, threshold)
            change, scaled = following - current, (following - ahead) / step
            if (scaled * (following - ahead)).sum(axis=-2).max() < accuracy:
                return np.asarray(following)
            age = (age + 1) * ((scaled * change).sum(axis=-2, keepdims=True) > 0)
            current, ahead = following, following + age / (age + 3) * change
        return current
