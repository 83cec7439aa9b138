"""A scenario bound to a protocol: the source of simulated patients."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from app.engine.cohort import Cohort
from app.errors import InputError
from app.protocol import Protocol, section
from app.protocol.covariates import SITE
from app.protocol.documents import read_document
from app.protocol.outcomes import Outcome
from app.protocol.section import Mistake, locate, require_known, validate
from app.simulation.arrivals import Arrivals, Fate
from app.simulation.scenario.baseline import Baseline
from app.simulation.scenario.expressions import Values
from app.simulation.scenario.fates import Prospect, check_keys
from app.simulation.scenario.laws import Chance, Drawn, Setting, number_law, shifted
from app.simulation.scenario.pilot import PilotData, load_pilot
from app.simulation.scenario.schema import Scenario
from app.stats.arrays import Floats


@dataclass(frozen=True)
class Population:
    protocol: Protocol
    scenario: Scenario
    pilot: PilotData | None = None
    source: str = ""
    lines: Mapping[section.Path, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        with self.located():
            _check_coverage(self.protocol, self.scenario)

    @contextmanager
    def located(self) -> Iterator[None]:
        """Turns a mistake in the scenario into an error with its place in the file."""
        try:
            yield
        except Mistake as mistake:
            problem = locate(mistake.path, str(mistake), self.lines)
            raise InputError([problem], self.source) from None

    @cached_property
    def _baseline(self) -> Baseline:
        return Baseline(self.protocol, self.scenario, self.pilot)

    def arrivals(self, chance: Chance, runs: int, start: int, stop: int) -> Arrivals:
        """The patients at these positions of each run, with their outcomes under every arm."""
        numbers = np.broadcast_to(np.arange(start, stop) + 1.0, (runs, stop - start))
        with self.located():
            values = self._baseline.draw(chance, numbers)
            cohort = self._baseline.cohort(values, numbers.shape)
            fates = tuple(self._fate(one, values, cohort, chance) for one in self.protocol.outcomes)
        return Arrivals(cohort, fates, chance.random(numbers.shape))

    def expectations(self, chance: Chance, numbers: Floats) -> tuple[Cohort, list[Floats]]:
        """Patients (1, n), and for each outcome their mean under each arm (K, n)."""
        with self.located():
            values = self._baseline.draw(chance, numbers[None])
            cohort = self._baseline.cohort(values, numbers[None].shape)
            return cohort, [
                np.vstack(
                    [one.expectation(chance) for one in self._prospects(outcome, values, cohort)]
                )
                for outcome in self.protocol.outcomes
            ]

    def _prospects(self, outcome: Outcome, values: Values, cohort: Cohort) -> Iterator[Prospect]:
        law, path = self.scenario.outcomes[outcome.name], ("outcomes", outcome.name)
        for arm in self.protocol.arms:
            known = {name: np.array(value) for name, value in arm.settings.items()} | dict(values)
            setting = Setting(known, cohort.stratum.shape, path, arm.name, self.protocol.arm_names)
            yield Prospect(outcome, law, setting, self._law(outcome.name, setting, cohort))

    def _law(self, name: str, setting: Setting, cohort: Cohort) -> Drawn:
        law = self.scenario.outcomes[name]
        if law.distribution != "pilot" or self.pilot is None:
            return number_law(law, setting)
        if law.match == "patient":
            return shifted(self.pilot.own_outcome(name, setting), law, setting)
        drawn = self.pilot.donated_outcome(name, setting, cohort.strata, cohort.stratum)
        return shifted(drawn, law, setting)

    def _fate(self, outcome: Outcome, values: Values, cohort: Cohort, chance: Chance) -> Fate:
        by_arm = [one.fate(chance) for one in self._prospects(outcome, values, cohort)]
        return Fate.gathered(by_arm, partial(np.stack, axis=1))


def _check_coverage(protocol: Protocol, scenario: Scenario) -> None:
    """The scenario describes all that the protocol measures."""
    outcomes = [outcome.name for outcome in protocol.outcomes]
    for name, law in scenario.outcomes.items():
        require_known(name, outcomes, "an outcome of the protocol", "outcomes", name)
        if law.distribution == "pilot" and not scenario.pilot:
            raise Mistake("needs a pilot file", "outcomes", name, "distribution")
        if law.delay and not scenario.accrual:
            raise Mistake("needs accrual.patients_per_day", "outcomes", name, "delay")
    for name in outcomes:
        if name not in scenario.outcomes:
            raise Mistake(f"the protocol's outcome {name} needs a distribution", "outcomes")
    for outcome in protocol.outcomes:
        check_keys(outcome, scenario.outcomes[outcome.name])
    used = [name for one in protocol.outcomes for name in protocol.model_covariates(one)]
    used += [*protocol.strata, *protocol.allocation.factors]
    for name in (*protocol.covariates, *([SITE] if SITE in used else [])):
        if name not in scenario.covariates and not scenario.pilot:
            raise Mistake(f"the protocol uses {name}, which needs a distribution", "covariates")
    for name, drawn in scenario.covariates.items():
        declared = protocol.covariates.get(name)
        if drawn.blank is not None and not (declared and declared.optional):
            raise Mistake("only an optional covariate can be blank", "covariates", name, "blank")


def load_population(protocol: Protocol, path: Path | str) -> Population:
    path = Path(path)
    try:
        document = read_document(path)
        scenario = validate(Scenario, document.content, document.lines)
    except InputError as error:
        raise InputError(error.problems, str(path)) from None
    pilot = None
    if scenario.pilot:
        pilot = load_pilot(protocol, scenario, path.parent / scenario.pilot.file)
    return Population(protocol, scenario, pilot, str(path), dict(document.lines))
