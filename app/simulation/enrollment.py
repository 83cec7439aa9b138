"""A batch of trials in progress: who has been randomized to what, and what is known by when.

Patients arrive evenly spaced, so time is counted in arrivals: patient i comes at time i, from 0.
"""

from dataclasses import dataclass, field

import numpy as np

from app.engine.cohort import STRATUM, Cohort
from app.engine.data import TrialData
from app.engine.policy import Balancing, Policy, balancing
from app.protocol import Protocol
from app.simulation.arrivals import Arrivals
from app.stats.arrays import Bools, Floats, Ints
from app.stats.designs.draw import choose
from app.stats.sample import Sample


@dataclass
class Enrollment:
    protocol: Protocol
    rate: float
    """Patients a day. Zero makes every outcome immediate."""
    arrivals: Arrivals
    enrolled: int = 0
    offered: Bools | None = None
    """(R, K, n), kept once some arm has closed."""
    counters: Ints | None = None
    """Of blocks or minimization: (R, all joint levels, slots)."""
    arm: Ints = field(init=False)
    weight: Floats = field(init=False)
    outcomes: Floats = field(init=False)
    """Under the arm given: (R, outcomes, n). So are `waits`."""
    waits: Floats = field(init=False)

    def __post_init__(self) -> None:
        runs, room = self.arrivals.uniform.shape
        self.arm, self.weight = np.zeros((runs, room), dtype=np.int64), np.zeros((runs, room))
        self.outcomes, self.waits = np.zeros((2, runs, len(self.protocol.outcomes), room))

    def extend(self, later: Arrivals) -> None:
        self.arrivals = self.arrivals.followed_by(later)
        for name in ("arm", "weight", "outcomes", "waits", "offered"):
            if (array := getattr(self, name)) is not None:
                widths = [(0, 0)] * (array.ndim - 1) + [(0, later.cohort.patients)]
                setattr(self, name, np.pad(array, widths))

    def keep(self, runs: Bools) -> None:
        self.arrivals = self.arrivals.of_runs(runs)
        for name in ("arm", "weight", "outcomes", "waits", "offered", "counters"):
            if (array := getattr(self, name)) is not None:
                setattr(self, name, array[runs])

    def randomize(self, policy: Policy, until: int, spare: Floats | None = None) -> None:
        """`spare` (R, new patients) holds a second uniform number, for a method that balances."""
        new = np.s_[..., self.enrolled : until]
        cohort = self.arrivals.cohort.part(self.enrolled, until)
        chances, uniform = policy.probabilities(self.protocol, cohort), self.arrivals.uniform[new]
        method = balancing(self.protocol, policy.method)
        if method and spare is not None:
            arm = self._balanced(method, cohort, chances > 0, uniform, spare)
        else:
            arm = choose(chances, uniform)
        self.arm[new] = arm
        self.weight[new] = 1 / np.take_along_axis(chances, arm[..., None], axis=2)[..., 0]
        for position, fate in enumerate(self.arrivals.fates):
            for kept, drawn in ((self.outcomes, fate.values), (self.waits, fate.waits)):
                if drawn is not None:
                    kept[:, position][new] = np.take_along_axis(drawn[new], arm[:, None], 1)[:, 0]
        if self.offered is None and not policy.is_open.all():
            self.offered = np.ones(self.arrivals.fates[0].values.shape, dtype=bool)
        if self.offered is not None:
            self.offered[new] = policy.offered(cohort).swapaxes(1, 2)
        self.enrolled = until

    def _balanced(
        self, method: Balancing, cohort: Cohort, is_open: Bools, uniform: Floats, spare: Floats
    ) -> Ints:
        groups = [
            cohort.category(names[0] if len(names) == 1 else STRATUM) for names in method.factors
        ]
        starts = np.cumsum([0, *(len(group.levels) for group in groups)])
        keys = np.stack([group.codes for group in groups], axis=2) + starts[:-1]
        if self.counters is None:
            self.counters = np.zeros((cohort.runs, starts[-1], method.rule.slots), dtype=np.int64)
        runs, arm = np.arange(cohort.runs)[:, None], np.empty(uniform.shape, dtype=np.int64)
        for i in range(cohort.patients):
            own = self.counters[runs, keys[:, i]]
            drawn = method.rule.assign(own, is_open[:, i], uniform[:, i], spare[:, i])
            arm[:, i], self.counters[runs, keys[:, i]] = drawn.arm, drawn.counters
        return arm

    def data(self, now: float) -> TrialData:
        """As an analysis at that time would find it. At infinity all follow-up is over."""
        so_far = np.s_[..., : self.enrolled]
        cohort, samples = self.arrivals.cohort.part(0, self.enrolled), []
        elapsed = now - np.arange(self.enrolled) + 1e-9
        for position, outcome in enumerate(self.protocol.outcomes):
            due, weight = elapsed >= outcome.follow_up_days * self.rate, self.weight[so_far]
            if self.arrivals.fates[position].waits is not None:
                weight = weight * (
                    due & (self.waits[:, position][so_far] * (self.rate or 1) < elapsed)
                )
            elif not due.all():
                weight = weight * due
            samples.append(
                Sample(
                    len(self.protocol.arms),
                    len(cohort.strata),
                    self.arm[so_far],
                    cohort.stratum,
                    self.outcomes[:, position][so_far],
                    weight,
                    np.broadcast_to(due, weight.shape),
                )
            )
        offered = None if self.offered is None else self.offered[so_far]
        return TrialData(cohort, tuple(samples), offered)
