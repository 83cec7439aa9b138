"""Least squares on many small systems at once, by the sweep operator (Goodnight 1979).

The matrix axes come first and the systems last: NumPy is slow along a short last axis.
"""

import numpy as np

from app.stats.arrays import Bools, Floats

ALIASED = 1e-10
"""A column is aliased when earlier ones leave less than this share of its sum of squares."""


def diagonal(matrix: Floats) -> Floats:
    index = np.arange(len(matrix))
    return matrix[index, index]


def sweep(matrix: Floats, pivots: int, least: Floats | None = None) -> tuple[Floats, Bools]:
    """Regress the later columns of a cross-product matrix (p, p, ...) on the first `pivots`.

    [[XᵀX, Xᵀy], [yᵀX, yᵀy]] becomes [[-(XᵀX)⁻¹, b], [bᵀ, residual sum of squares]]. A pivot at or
    below `least` is aliased and gets a zero coefficient. Returns also which those were.
    """
    swept = matrix.copy()
    least = ALIASED * diagonal(matrix) if least is None else least
    aliased = np.empty((pivots, *matrix.shape[2:]), dtype=bool)
    for k in range(pivots):
        aliased[k] = swept[k, k] <= least[k]
        inverse = 1 / np.where(aliased[k], np.inf, swept[k, k])
        column = swept[k] * inverse
        swept -= column[:, None] * swept[k]
        swept[k] = swept[:, k] = column
        swept[k, k] = -inverse
    return swept, aliased
