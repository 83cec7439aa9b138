"""What is kept of each simulated trial."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from app.protocol import Protocol
from app.protocol.arm_model import BEST_DOSE
from app.stats.arrays import Floats


class Estimand(NamedTuple):
    """A set of effects on an outcome, in all patients or at one level of a covariate."""

    outcome: str
    covariate: str | None = None
    level: str | None = None
    kind: Literal["arms", "target", "coefficients", "best_dose"] = "arms"

    @classmethod
    def monitored(cls, protocol: Protocol) -> "Estimand":
        return cls(protocol.primary.name, kind="target" if protocol.target_term else "arms")

    def names(self, protocol: Protocol) -> tuple[str, ...]:
        model = protocol.regression_on_arms
        return {
            "arms": protocol.regimen_names[1:],
            "target": protocol.comparisons,
            "coefficients": model.names if model else (),
            "best_dose": (BEST_DOSE,),
        }[self.kind]


@dataclass
class Runs:
    """Named arrays whose first axis is the run. NaN stands where nothing was recorded."""

    count: int
    trial: dict[str, Floats] = field(default_factory=dict)
    effects: dict[Estimand, dict[str, Floats]] = field(default_factory=dict)
    """Each is (runs, effects), on the contrast's working scale."""

    def note(self, ids: np.ndarray, **values: np.ndarray | float) -> None:
        for name, value in values.items():
            self._column(self.trial, name, np.shape(value)[1:])[ids] = value

    def note_effects(
        self, estimand: Estimand, ids: np.ndarray, chosen: np.ndarray, **values: np.ndarray
    ) -> None:
        """`chosen` (R, effects) picks the values to keep; `ids` (R,) are the runs' numbers."""
        rows, comparisons = np.nonzero(chosen)
        for name, value in values.items():
            column = self._column(self.effects.setdefault(estimand, {}), name, chosen.shape[1:])
            column[ids[rows], comparisons] = np.broadcast_to(value, chosen.shape)[chosen]

    def _column(self, table: dict[str, Floats], name: str, shape: tuple[int, ...]) -> Floats:
        if name not in table:
            table[name] = np.full((self.count, *shape), np.nan)
        return table[name]


def pooled(batches: Sequence[Runs]) -> Runs:
    whole, start = Runs(sum(batch.count for batch in batches)), 0
    for batch in batches:
        ids = np.arange(start, start := start + batch.count)
        whole.note(ids, **batch.trial)
        for estimand, columns in batch.effects.items():
            everything = np.ones(columns["estimate"].shape, dtype=bool)
            whole.note_effects(estimand, ids, everything, **columns)
    return whole
