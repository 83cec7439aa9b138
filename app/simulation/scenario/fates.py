"""Draws what would become of each patient under one arm."""

from dataclasses import dataclass, replace

import numpy as np

from app.protocol.outcomes import Outcome
from app.protocol.section import Mistake
from app.simulation.arrivals import Fate
from app.simulation.scenario.laws import Chance, Drawn, Setting, certain, number_law
from app.simulation.scenario.schema import OutcomeLaw
from app.stats.arrays import Floats


@dataclass(frozen=True)
class Prospect:
    outcome: Outcome
    law: OutcomeLaw
    setting: Setting
    drawn: Drawn

    def expectation(self, chance: Chance) -> Floats:
        """Of what the trial estimates. For a time to event it is one draw's worth."""
        if self.outcome.horizon is None:
            return self.drawn[0]
        time, horizon = self._value(chance), self.outcome.horizon
        if self.outcome.type == "onset":
            return np.asarray(np.clip(np.ceil(time) - 1, 0, horizon))
        if self.outcome.summary == "restricted_mean":
            return np.minimum(time, horizon)
        return (time > horizon).astype(float)

    def fate(self, chance: Chance) -> Fate:
        """Its arrays lack the axis of the arms."""
        values, lost = self._value(chance), None
        if self.law.censoring:
            lost = np.maximum(
                number_law(self.law.censoring, self.setting.at("censoring"))[1](chance), 0
            )
        return Fate(values, self._wait(values, chance), lost)

    def _value(self, chance: Chance) -> Floats:
        if persons := self.law.persons:
            return np.asarray(sum(self._one(chance) for _ in range(persons)) / persons)
        value, step = self._one(chance), self.law.visit_every
        return np.ceil(value / step) * step if step else value

    def _one(self, chance: Chance) -> Floats:
        value, name, at = self.drawn[1](chance), self.outcome.name, self.setting.at("distribution")
        match self.outcome.type:
            case "binary" if ((value != 0) & (value != 1)).any():
                raise at.refuse(f"{name} is binary; use bernoulli")
            case "count" if ((value < 0) | (value != np.floor(value))).any():
                raise at.refuse(f"{name} is a count; use poisson or negative_binomial")
            case "time_to_event" if (value < 0).any():
                raise at.refuse(f"{name} is a time and cannot be negative; use weibull")
        return value

    def _wait(self, values: Floats, chance: Chance) -> Floats | None:
        law = self.law
        if law.dropout is None and law.delay is None:
            return None
        after = replace(self.setting, values={**self.setting.values, self.outcome.name: values})
        wait = np.zeros(after.shape)
        if law.delay:
            wait = np.maximum(number_law(law.delay, after.at("delay"))[1](chance), 0)
        if law.dropout is not None:
            wait[chance.random(after.shape) < after.at("dropout").number(law.dropout, 0, 1)] = (
                np.inf
            )
        return wait


def sharing_their_start(prospects: list[Prospect], day: float, chance: Chance) -> list[Prospect]:
    """Times to an event under no second arm, then under each. Until the day of the second draw
    they are one. A second arm's distribution is that of the time from that day on."""
    first = prospects[0].drawn[1](chance)
    times = [
        first,
        *(np.where(first <= day, first, day + one.drawn[1](chance)) for one in prospects[1:]),
    ]
    return [replace(one, drawn=certain(time)) for one, time in zip(prospects, times, strict=True)]


def check_keys(outcome: Outcome, law: OutcomeLaw) -> None:
    timed, path = outcome.type == "time_to_event", ("outcomes", outcome.name)
    for key in ("censoring", "visit_every"):
        if getattr(law, key) and not timed:
            raise Mistake("applies to a time to event", *path, key)
    if outcome.horizon and law.delay:
        raise Mistake("does not apply to a time to event, or to an onset", *path, "delay")
    if law.distribution == "pilot" and (outcome.horizon or outcome.per_person):
        raise Mistake("a pilot can supply only one number for each patient", *path, "distribution")
    if outcome.per_person != bool(law.persons):
        message = "is required for an outcome that is per_person, and for no other"
        raise Mistake(message, *path, "persons")
