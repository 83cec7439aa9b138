"""The options of a later draw, and the histories on which their probabilities depend."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from app.engine.cohort import Cohort, declared_levels
from app.protocol import Protocol
from app.stats.arrays import Floats, Ints, normalized
from app.stats.designs.budget import grade_chances

ARM = "arm"


@dataclass(frozen=True)
class DrawPoint:
    protocol: Protocol

    @property
    def names(self) -> tuple[str, ...]:
        return self.protocol.later_draws

    @cached_property
    def _levels(self) -> dict[str, tuple[str, ...]]:
        protocol = self.protocol
        arm = {} if protocol.costly_covariates else {ARM: protocol.arm_names}
        return arm | {name: declared_levels(protocol, name) for name in protocol.draws_depend_on}

    @cached_property
    def histories(self) -> list[dict[str, str]]:
        return [
            dict(zip(self._levels, one, strict=True)) for one in product(*self._levels.values())
        ]

    def position(self, history: Mapping[str, str]) -> int:
        position = 0
        for name, levels in self._levels.items():
            position = position * len(levels) + levels.index(history[name])
        return position

    def positions(self, cohort: Cohort, arm: Ints) -> Ints:
        """Each patient's history: (R, n)."""
        position = np.zeros_like(arm)
        for name, levels in self._levels.items():
            position = position * len(levels) + (
                arm if name == ARM else cohort.category(name).codes
            )
        return position

    def options(self, draw: int) -> tuple[str, ...]:
        if section := self.protocol.second_stage or self.protocol.measurement:
            return section.options
        outcome = self.protocol.primary
        starts = (self.first_day(draw, window) for window in range(outcome.visits.windows))
        return tuple(f"days {start} to {start + outcome.window_days - 1}" for start in starts)

    def first_day(self, draw: int, window: int) -> int:
        outcome = self.protocol.primary
        return (draw * outcome.visits.windows + window) * outcome.window_days + 1

    @cached_property
    def choices(self) -> Ints:
        """With a second stage, the choice that applies to each history, or -1: (H,)."""
        stage = self.protocol.second_stage
        listed = list(enumerate(stage.choices if stage else ()))
        fitting = (
            (
                k
                for k, one in listed
                if all(history[name] in levels for name, levels in one.when.items())
            )
            for history in self.histories
        )
        return np.array([next(found, -1) for found in fitting])

    @cached_property
    def initial(self) -> Floats:
        """Before anything is learned: (H, O). A history that has no draw has zeros."""
        protocol, histories, options = self.protocol, len(self.histories), self.options(0)
        if stage := protocol.second_stage:
            offered = [[arm.name for arm in one.arms] for one in stage.choices]
            allowed = np.array([np.isin(options, names) for names in (*offered, [])])
            return normalized(allowed[self.choices].astype(float))
        if section := protocol.measurement:
            row = _even_spending(tuple(self.costs), section.budget, section.floor)
            return np.tile(row, (histories, 1))
        return np.full((histories, len(options)), 1 / len(options))

    @property
    def costs(self) -> Floats:
        grades = self.protocol.measurement.grades if self.protocol.measurement else ()
        return np.array([0, *(grade.cost for grade in grades)], dtype=float)


@lru_cache(maxsize=64)
def _even_spending(costs: tuple[float, ...], budget: float, floor: float) -> Floats:
    """The chances of the grades that spend the budget when nothing is known of their worth."""
    loss, everyone = np.zeros((1, 1, len(costs))), np.ones((1, 1))
    return np.asarray(
        grade_chances(loss, np.array(costs), everyone, np.array([budget]), floor)[0].round(12)
    )


def draw_point(protocol: Protocol) -> DrawPoint | None:
    return DrawPoint(protocol) if protocol.later_draws else None
