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
_OF_TRIAL = enrollment_counts.c.trial_id == sa.bindparam("trial")
_ENROLLED = sa.func.sum(enrollment_counts.c.enrolled)
_AT_SITE = sa.select(_ENROLLED).where(_OF_TRIAL, enrollment_counts.c.site == sa.bindparam("site"))
_BY_STRATUM = (
    sa.select(enrollment_counts.c.stratum, _ENROLLED)
    .where(_OF_TRIAL)
    .group_by(enrollment_counts.c.stratum)
)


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


def require_room(ledger: Ledger, covariates: Mapping[str, Value], site: str) -> None:
    caps = ledger.protocol.caps
    if most := caps.sites.get(site, caps.per_site):
        enrolled = ledger.connection.scalar(_AT_SITE, {"trial": ledger.trial.id, "site": site})
        if (enrolled or 0) >= most:
            raise conflict("site_full", f"this site has reached its cap of {most} patients")
    if caps.per_stratum or caps.strata:
        _require_room_in_stratum(ledger, covariates, site)


def _require_room_in_stratum(ledger: Ledger, covariates: Mapping[str, Value], site: str) -> None:
    protocol = ledger.protocol
    own = dict(zip(protocol.strata, protocol.stratum(covariates, site), strict=True))
    limits = [(cap.stratum, cap.max_patients) for cap in protocol.caps.strata]
    if protocol.caps.per_stratum:
        limits.append((own, protocol.caps.per_stratum))
    counts = [
        (dict(zip(protocol.strata, json.loads(stratum), strict=True)), enrolled)
        for stratum, enrolled in ledger.connection.execute(_BY_STRATUM, {"trial": ledger.trial.id})
    ]
    for levels, most in limits:
        enrolled = sum(count for stratum, count in counts if levels.items() <= stratum.items())
        if levels.items() <= own.items() and enrolled >= most:
            group = " and ".join(f"{name} {level}" for name, level in levels.items())
            raise conflict("stratum_full", f"enrolment is full for {group}", "covariates")
