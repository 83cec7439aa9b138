"""Randomizes a matched cohort: one draw for each pair, once."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from app.engine import Matching, toss
from app.protocol import Protocol
from app.service.audit.ledger import Ledger
from app.service.cohorts.state import Cohort, read_cohort
from app.service.cohorts.tables import tosses
from app.service.enrollment.caps import count_toward_caps
from app.service.enrollment.draws import uniform
from app.service.enrollment.tables import assignments
from app.service.http.problems import Refusal, conflict
from app.service.sites.registry import require_active_site
from app.service.storage.schema import Row
from app.service.supplies.stock import dispense, require_stock
from app.service.trials.status import enroll_until_full, require_enrolling


@dataclass(frozen=True)
class Tossed:
    unit: Row
    number: int
    arm: str | None = None
    draw: int | None = None
    """The number of the pair's first unit, which is the sequence number of its draw."""


def toss_coins(
    protocol: Protocol, seed: bytes, first: int, units: Sequence[Row], matching: Matching
) -> Iterator[Tossed]:
    """Numbers the units from `first`: pair by pair, then those left unmatched."""
    number = first
    for pair in matching.pairs:
        arms = toss(protocol, uniform(seed, number, "pair"))
        for offset in (0, 1):
            yield Tossed(units[pair.units[offset]], number + offset, arms[offset], number)
        number += 2
    for offset, position in enumerate(matching.unmatched):
        yield Tossed(units[position], number + offset)


def randomize_cohort(ledger: Ledger, number: int) -> Cohort:
    trial, cohort = ledger.trial, read_cohort(ledger.connection, ledger.trial, number)
    if cohort.toss:
        return cohort
    require_enrolling(trial)
    if cohort.matching is None:
        raise conflict("not_matched", "this cohort is not matched, or has changed since; match it")
    matching = Matching.model_validate(cohort.matching["content"])
    _require_sites_ready(ledger, cohort, matching)

    seed = bytes.fromhex(trial.seed)
    tossed = toss_coins(ledger.protocol, seed, trial.enrolled + 1, cohort.units, matching)

    ledger.record(
        "cohort.randomized", tosses, cohort=number, matching=cohort.matching["audit_sequence"]
    )
    query = sa.select(assignments.c.pair).filter_by(trial_id=trial.id)
    taken = set(ledger.connection.scalars(query))
    rows = [_assignment(ledger, each, taken) for each in tossed]
    count_toward_caps(ledger, ledger.record_all("unit.enrolled", assignments, rows))
    ledger.update_trial(
        enrolled=trial.enrolled + len(rows), settled=trial.settled + len(matching.unmatched)
    )
    enroll_until_full(ledger)
    return read_cohort(ledger.connection, ledger.trial, number)


def _require_sites_ready(ledger: Ledger, cohort: Cohort, matching: Matching) -> None:
    """However the coins fall, a pair takes at most one kit of each arm from a site."""
    pairs_at = Counter(
        site for pair in matching.pairs for site in {cohort.units[at]["site"] for at in pair.units}
    )
    for site, pairs in pairs_at.items():
        try:
            require_active_site(ledger, site)
            if ledger.protocol.blinding == "blinded":
                require_stock(ledger, site, pairs)
        except Refusal as refusal:
            raise conflict(refusal.code, f"{site}: {refusal.detail}") from None


def _assignment(ledger: Ledger, tossed: Tossed, taken: set[str | None]) -> Row:
    site, arm = tossed.unit["site"], tossed.arm
    pair = None if arm is None else f"pair-{tossed.draw}"
    while pair is not None and pair in taken:
        # An imported set has this name.
        pair += "x"
    blinded = ledger.protocol.blinding == "blinded"
    return {
        "number": tossed.number,
        "patient_id": tossed.unit["patient_id"],
        "site": site,
        "current_site": site,
        "covariates": tossed.unit["covariates"],
        "arm": arm,
        "pair": pair,
        "closed_arms": [],
        "kit": dispense(ledger, site, arm) if blinded and arm else None,
        "probability": 0.5 if arm else None,
        "chance": 0.5 if arm else None,
        "design_version": ledger.trial.design_version,
        "randomized_at": ledger.now,
    }
