"""Array types, and the few operations on them that NumPy lacks."""

import dataclasses
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

Record = TypeVar("Record")


def select(record: Record, index: Any) -> Record:
    """A copy of a dataclass with `index` applied to each of its arrays."""
    arrays = {
        field.name: value[index]
        for field in dataclasses.fields(record)  # type: ignore[arg-type]
        if isinstance(value := getattr(record, field.name), np.ndarray)
    }
    return dataclasses.replace(record, **arrays)  # type: ignore[type-var]


def quotient(top: Any, bottom: Any, otherwise: float = 0.0) -> Floats:
    """top / bottom, and `otherwise` where bottom is zero."""
    result = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), otherwise, dtype=float)
    np.divide(top, bottom, out=result, where=bottom != 0)
    return result


def normalized(weights: Floats) -> Floats:
    """Weights scaled to sum to one along the last axis."""
    return quotient(weights, weights.sum(axis=-1, keepdims=True))


def sums_by(label: Ints, labels: int, values: Floats | Bools) -> Floats:
    """Sum values (R, n) by a label in range(labels), within each run: (R, labels)."""
    runs = len(label)
    flat = label + labels * np.arange(runs)[:, None]
    sums = np.bincount(flat.ravel(), values.ravel(), minlength=runs * labels)
    return sums.reshape(runs, labels).astype(np.float64, copy=False)
