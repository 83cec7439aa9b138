"""Plays a batch of trials side by side, from the first patient to the decision.

The committee follows every recommendation: an arm that crosses a bound, binding or not, takes no
more patients, and the trial ends when no treatment arm is left.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from app.engine.monitoring import CONTINUE, History, monitor, plan_of
from app.engine.policy import Policy, balancing
from app.engine.results import Occasion
from app.engine.review import Models, Review
from app.protocol import Protocol
from app.simulation.arrivals import Arrivals
from app.simulation.enrollment import Enrollment
from app.simulation.recording import Recorder
from app.simulation.runs import Runs
from app.simulation.truth import Truths
from app.stats.arrays import Bools, Floats, select
from app.stats.models.fallback import FallbackFit

FIRST_ROOM = 1000
"""Patients drawn at the start of a trial that may stop early; more are drawn as needed."""
IDLE_SHARE = 0.15
"""Finished runs are carried along until they are this share of the batch."""


@dataclass(frozen=True)
class Supply:
    arrivals: Callable[[int, int, int], Arrivals]
    """Gives so many runs' patients from one position up to another."""
    spare: Callable[[int, int, int], Floats]
    """Likewise, the uniform numbers for the sizes of blocks."""
    rate: float
    horizon: int


class Batch:
    def __init__(self, protocol: Protocol, supply: Supply, truths: Truths, runs: int) -> None:
        self.protocol, self.supply, self.truths = protocol, supply, truths
        self.plan = plan_of(protocol) if protocol.monitoring else None
        room = min(FIRST_ROOM, supply.horizon) if self.plan else supply.horizon
        self.enrollment = Enrollment(protocol, supply.rate, supply.arrivals(runs, 0, room))
        cohort, arms = self.enrollment.arrivals.cohort, len(protocol.arms)
        self.models = Models.of(protocol, cohort)
        self.policy = Policy.initial(protocol, runs, len(cohort.strata))
        self.history = History.empty(
            runs, arms - 1, len(self.plan.monitoring.fractions) if self.plan else 1
        )
        self.open_for = np.full(self.policy.table.shape, supply.horizon)
        self.running = np.ones((runs, arms - 1), dtype=bool)
        self.ids = np.arange(runs)
        self.fits: dict[str, FallbackFit] = {}
        self.runs = Runs(runs)

    def schedule(self) -> Iterator[tuple[float, int, Occasion]]:
        """The time of each analysis, and how many patients have come by then."""
        protocol, horizon = self.protocol, self.supply.horizon
        if protocol.allocation.adaptive or protocol.monitoring or protocol.safety:
            lag = protocol.primary.follow_up_days * self.supply.rate
            for due in range(protocol.analyze_every, horizon, protocol.analyze_every):
                yield due - 1 + lag, min(int(due + lag + 1e-9), horizon), "scheduled"
        yield np.inf, horizon, "final"

    def play(self) -> Runs:
        for now, enrolled, occasion in self.schedule():
            self._enrol(enrolled)
            review = Review(self.protocol, self.models, self.enrollment.data(now), self.fits)
            self.analyse(review, occasion, min(now, self._end))
            review.release()
            alive = np.asarray(self.running.any(axis=1))
            if not alive.any():
                break
            if 1 - alive.mean() >= IDLE_SHARE:
                self._keep(alive)
        return self.runs

    @property
    def _end(self) -> float:
        """When the last patient's follow-up is over."""
        longest = max(outcome.follow_up_days for outcome in self.protocol.outcomes)
        return self.supply.horizon - 1 + longest * self.supply.rate

    def _enrol(self, until: int) -> None:
        enrollment, runs = self.enrollment, len(self.ids)
        if until == enrollment.enrolled:
            return
        if until > (room := enrollment.arrivals.cohort.patients):
            wanted = min(max(until, room * 3 // 2), self.supply.horizon)
            enrollment.extend(self.supply.arrivals(runs, room, wanted))
            self.fits = {}
        spare = None
        if balancing(self.protocol, self.policy.method):
            spare = self.supply.spare(runs, enrollment.enrolled, until)
        enrollment.randomize(self.policy, until, spare)

    def analyse(self, review: Review, occasion: Occasion, now: float) -> None:
        recorder = Recorder(self.runs, self.truths, self.ids, self.open_for)
        estimand, crossed = (self.protocol.primary.name, None, None), np.zeros_like(self.running)
        if self.plan:
            standing = monitor(self.plan, review.primary, self.history, occasion, self.running)
            self.history, crossed = standing.history, standing.decision != CONTINUE
            if crossed.any():
                recorder.stops(self.plan, standing, review.primary, crossed)
        before, ending = self.policy, self.running
        if occasion != "final":
            self._redesign(review, crossed)
            unsafe = self.running & ~crossed & ~self.policy.is_open[..., 1:].any(axis=1)
            if unsafe.any():
                self.runs.note_effects(estimand, self.ids, unsafe, unsafe=unsafe)
            ending = crossed | unsafe
        if not ending.any():
            return
        recorder.effects(estimand, review.primary, ending)
        self.runs.note_effects(
            estimand, self.ids, ending, enrolled=np.array(self.enrollment.enrolled)
        )
        self.running = self.running & ~ending
        finished = np.asarray(ending.any(axis=1) & ~self.running.any(axis=1))
        self.runs.note(self.ids[finished], time=now)
        if finished.all():
            recorder.ending(review, before)
        elif finished.any():
            alone = Review(self.protocol, self.models, review.data.of_runs(finished))
            select(recorder, finished).ending(alone, select(before, finished))
            alone.release()

    def _redesign(self, review: Review, crossed: Bools) -> None:
        closed = np.pad(crossed, ((0, 0), (1, 0)))[:, None] if crossed.any() else None
        policy = review.next_policy(self.policy, closed)
        if policy.is_open is not self.policy.is_open:
            newly = self.policy.is_open & ~policy.is_open
            self.open_for = np.where(newly, self.enrollment.enrolled, self.open_for)
        self.policy = policy
        if self.plan or self.protocol.allocation.adaptive:
            self.fits = review.fits

    def _keep(self, runs: Bools) -> None:
        self.enrollment.keep(runs)
        self.policy, self.history = select(self.policy, runs), select(self.history, runs)
        self.open_for, self.running, self.ids = (
            self.open_for[runs],
            self.running[runs],
            self.ids[runs],
        )
        self.fits = {}
