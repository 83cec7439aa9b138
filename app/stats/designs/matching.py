"""Optimal non-bipartite matching on Mahalanobis distance (vdLBP section 2)."""

import numpy as np

from app.stats.arrays import Floats, Ints
from app.stats.models.growing_basis import standardised

PRECISION = 2.0**36
"""The solver takes whole numbers, so the largest distance becomes this one."""


def whitened(features: Floats) -> Floats:
    """From (q, n) to coordinates (n, rank) in which plain distance is Mahalanobis distance."""
    scaled = standardised(features)[0]
    coordinates, spread, _ = np.linalg.svd(scaled.T, full_matrices=False)
    return np.asarray(
        coordinates[:, spread > 1e-7 * spread.max(initial=0)] * np.sqrt(features.shape[1] - 1)
    )


def best_pairs(points: Floats, stratum: Ints, caliper: float | None) -> Ints:
    """As many pairs (J, 2) as strata and caliper allow, and of such sets the least total distance.

    Each pair and the list of them are in the order of the units.
    """
    found = [np.empty((0, 2), dtype=np.int64)]
    for level in np.unique(stratum):
        members = np.flatnonzero(stratum == level)
        found.append(members[_blossom(points[members], np.inf if caliper is None else caliper)])
    pairs = np.sort(np.vstack(found), axis=1)
    return pairs[np.argsort(pairs[:, 0])]


def _blossom(points: Floats, caliper: float) -> Ints:
    import rustworkx

    lengths = np.vecdot(points, points)
    distance = np.sqrt(np.maximum(lengths[:, None] + lengths - 2 * points @ points.T, 0))
    gain = np.round(PRECISION * (2 - distance / max(distance.max(), 1e-6)))
    graph = rustworkx.PyGraph.from_adjacency_matrix(np.triu(gain * (distance <= caliper), 1))
    pairs = rustworkx.max_weight_matching(graph, max_cardinality=True, weight_fn=int)
    return np.array(sorted(pairs), dtype=np.int64).reshape(-1, 2)
