"""Caps per site and stratum. A patient counts where, and as, they were randomized."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping

import sqlalchemy as sa

from app.protocol import Protocol
from app.protocol.covariates import Value
from app.service.audit.ledger import Ledger
from app.service.enrollment.tables import enrollment_counts
from app.service.http.problems import conflict
from app.service.storage.schema import Row, upsert

_ADD = upsert(enrollment_counts, enrolled="enrollment_counts.enrolled + excluded.enrolled")
_COUNTS = enrollment_counts.select().where(enrollment_counts.c.trial_id == sa.bindparam("trial"))


def tally(protocol: Protocol, assigned: Iterable[Row]) -> Counter[tuple[str, str]]:
    """Patients by site and stratum, under the keys of `enrollment_counts`."""
    return Counter(
        (row["site"] or "", json.dumps(protocol.stratum(row["covariates"], row["site"])))
        for row in assigned
    )


def count_toward_caps(ledger: Ledger, assigned: Iterable[Row]) -> None:
    rows = [
        {"trial_id": ledger.trial.id, "site": site, "stratum": stratum, "enrolled": count}
        for (site, stratum), count in tally(ledger.protocol, assigned).items()
    ]
    ledger.connection.execute(_ADD, rows)


def require_room(
    ledger: Ledger, covariates: Mapping[str, Value], site: str, waiting: Iterable[Row] = ()
) -> None:
    """`waiting` are units that hold a place but are not randomized yet."""
    protocol, caps = ledger.protocol, ledger.protocol.caps
    at_site = caps.sites.get(site, caps.per_site)
    own = dict(zip(protocol.strata, protocol.stratum(covariates, site), strict=True))
    limits = [(c.stratum, c.max_patients) for c in caps.strata if c.stratum.items() <= own.items()]
    if caps.per_stratum:
        limits.append((own, caps.per_stratum))
    if not (at_site or limits):
        return
    counts = tally(protocol, waiting)
    for row in ledger.connection.execute(_COUNTS, {"trial": ledger.trial.id}):
        counts[row.site, row.stratum] += row.enrolled
    if at_site and sum(count for (at, _), count in counts.items() if at == site) >= at_site:
        raise conflict("site_full", f"this site has reached its cap of {at_site} patients")
    for levels, most in limits:
        if _enrolled_with(levels, protocol, counts) >= most:
            group = " and ".join(f"{name} {level}" for name, level in levels.items())
            raise conflict("stratum_full", f"enrolment is full for {group}", "covariates")


def _enrolled_with(
    levels: Mapping[str, str], protocol: Protocol, counts: Counter[tuple[str, str]]
) -> int:
    return sum(
        count
        for (_, stratum), count in counts.items()
        if levels.items() <= set(zip(protocol.strata, json.loads(stratum), strict=True))
    )
