"""Replays every draw from the seed and the design that was in force."""

import math
from bisect import bisect
from collections.abc import Iterator
from functools import partial

from app.engine import Assignment, Design, assign, balance_keys
from app.protocol import Protocol
from app.service.enrollment.draws import uniform
from app.service.storage.schema import Row
from app.service.verification.stored import StoredTrial

ROUNDING = 1e-9
"""Another machine may round a probability differently. This is far more than that could move it."""

Counters = dict[str, list[int]]


def check_draws(stored: StoredTrial) -> Iterator[str]:
    seed, designs = bytes.fromhex(stored.trial["seed"]), stored.tables["designs"]
    installed = [row["audit_sequence"] for row in designs]
    not_drawn_here = {e["sequence"] for e in stored.events("patient.imported", "unit.enrolled")}
    counters: Counters = {}
    for number, row in enumerate(stored.tables["assignments"], 1):
        place = f"assignments: patient {row['patient_id']}"
        if row["number"] != number:
            # Every later patient would be reported too, and blocks cannot be replayed past a gap.
            yield f"{place} has number {row['number']}, but is patient {number} in order"
            return
        if row["audit_sequence"] in not_drawn_here:
            continue
        in_force = designs[bisect(installed, row["audit_sequence"]) - 1]
        if row["design_version"] != in_force["version"]:
            yield f"{place} was not drawn under design {in_force['version']}, which was in force"
        protocol = stored.protocols[in_force["protocol_version"]]
        replay = partial(
            _replay, protocol, stored.designs[in_force["version"]], seed, row, counters
        )
        drawn = replay(0)
        if drawn.arm != row["arm"]:
            nearby = (replay(nudge) for nudge in (-ROUNDING, ROUNDING))
            drawn = next((each for each in nearby if each.arm == row["arm"]), drawn)
        if differing := _differing(drawn, row):
            yield f"{place} differs from the replayed draw in {', '.join(differing)}"
        counters |= {key: list(counts) for key, counts in drawn.counters.items()}
    if counters != {row["key"]: row["counts"] for row in stored.tables["balance_counters"]}:
        yield "balance_counters: the state of blocks or minimization does not match the draws"


def _replay(
    protocol: Protocol, design: Design, seed: bytes, row: Row, counters: Counters, nudge: float
) -> Assignment:
    def draw(purpose: str) -> float:
        exact = uniform(seed, row["number"], purpose)
        return exact + nudge if purpose == "arm" and 0 <= exact + nudge < 1 else exact

    keys = balance_keys(protocol, design, row["covariates"], row["site"])
    needed = {key: counters[key] for key in keys if key in counters}
    return assign(protocol, design, row["covariates"], row["site"], needed, draw)


def _differing(drawn: Assignment, row: Row) -> list[str]:
    agrees = {
        "arm": drawn.arm == row["arm"],
        "probability": math.isclose(drawn.probability, row["probability"] or 0, abs_tol=ROUNDING),
        "chance": math.isclose(drawn.chance, row["chance"] or 0, abs_tol=ROUNDING),
        "closed_arms": set(drawn.closed_arms) == set(row["closed_arms"]),
    }
    return [name for name, same in agrees.items() if not same]
