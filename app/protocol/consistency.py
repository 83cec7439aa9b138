"""Refuses protocols whose sections are each valid but cannot hold together."""

import math
from typing import TYPE_CHECKING

from app.protocol.allocation_checks import check_allocation
from app.protocol.arm_model import check_arm_model
from app.protocol.covariates import SITE
from app.protocol.later_checks import check_later_draws
from app.protocol.references import require_category, require_levels
from app.protocol.section import Mistake, require_distinct, require_known
from app.protocol.terms import check_terms

if TYPE_CHECKING:
    from app.protocol.trial import Protocol

FILE_FIELDS = (
    "patient_id",
    "arm",
    SITE,
    "probability",
    "pair",
    "randomized_at",
    "patient_status",
    "closed_arms",
    "awaiting",
)
"""Columns that a patient file may have beside its covariates and outcomes."""
DRAW_COLUMNS = ("", "_probability", "_result")
"""After the name of a later draw: what was drawn, its probability, and a visit's test."""

MAX_STRATA = 1000
MAX_SUBGROUP_EFFECTS = 200


def check_consistency(protocol: "Protocol") -> None:
    require_distinct(protocol.arm_names, "arms")
    _check_names(protocol)
    _check_strata(protocol)
    for position, outcome in enumerate(protocol.outcomes):
        path = ("outcomes", position, "model")
        costly = {
            name: one
            for name, one in protocol.variables.items()
            if name in protocol.costly_covariates
        }
        check_terms(outcome.model.terms, protocol.covariates | costly, *path, "terms")
        check_terms(outcome.model.censoring_terms, protocol.variables, *path, "censoring_terms")
        _check_subgroups(protocol, position)
    check_allocation(protocol)
    check_later_draws(protocol)
    check_arm_model(protocol)
    _check_monitoring(protocol)
    _check_eligibility(protocol)
    _check_caps(protocol)


def _check_names(protocol: "Protocol") -> None:
    for name, covariate in protocol.covariates.items():
        if name == SITE and covariate.type != "category":
            raise Mistake("site must be a category", "covariates", name, "type")
    drawn = [name + ending for name in protocol.later_draws for ending in DRAW_COLUMNS]
    taken = [*FILE_FIELDS, *drawn]
    for section in ("covariates", "interim"):
        for name in getattr(protocol, section):
            if (name in taken and (section, name) != ("covariates", SITE)) or set(":^") & set(name):
                message = f"'{name}' is reserved, in use, or holds : or ^; choose another name"
                raise Mistake(message, section, name)
            taken.append(name)
    for position, outcome in enumerate(protocol.outcomes):
        if outcome.name in taken:
            message = f"'{outcome.name}' is reserved or already in use; choose another name"
            raise Mistake(message, "outcomes", position, "name")
        taken.append(outcome.name)
    for position, outcome in enumerate(protocol.outcomes):
        if outcome.type == "time_to_event" and outcome.event_field in taken:
            message = f"'{outcome.event_field}' is reserved or already in use; name another column"
            raise Mistake(message, "outcomes", position, "event_column")
    for field in protocol.columns:
        require_known(field, taken, "a field, covariate or outcome", "columns", field)


def _check_strata(protocol: "Protocol") -> None:
    require_distinct(protocol.strata, "strata")
    for position, name in enumerate(protocol.strata):
        require_category(protocol, name, "strata", position)
    declared = (protocol.covariates.get(name) for name in protocol.strata)
    count = math.prod(len(covariate.levels) for covariate in declared if covariate)
    if count > MAX_STRATA:
        raise Mistake(f"these make {count:,} strata; the limit is {MAX_STRATA:,}", "strata")


def _check_subgroups(protocol: "Protocol", position: int) -> None:
    names, path = protocol.outcomes[position].subgroups, ("outcomes", position, "subgroups")
    require_distinct(names, *path)
    for place, name in enumerate(names):
        require_known(name, protocol.covariates, "a covariate", *path, place)
        if protocol.covariates[name].type != "category":
            raise Mistake(f"{name} is a number; a subgroup needs a category", *path, place)
    effects = sum(len(protocol.covariates[name].levels) for name in names)
    effects *= len(protocol.arms) - 1
    if effects > MAX_SUBGROUP_EFFECTS:
        raise Mistake(f"these make {effects:,} effects; the limit is {MAX_SUBGROUP_EFFECTS}", *path)


def _check_monitoring(protocol: "Protocol") -> None:
    monitoring, outcome = protocol.monitoring, protocol.primary
    if monitoring is None:
        return
    null, alternative = protocol.null_value, monitoring.alternative
    for key, value in (("null_value", null), ("alternative", alternative)):
        if outcome.contrast != "difference" and value <= 0:
            raise Mistake("must be above 0, since the contrast is a ratio", "monitoring", key)
        if outcome.contrast == "difference" and _is_risk(protocol) and abs(value) >= 1:
            raise Mistake("a difference of risks lies between -1 and 1", "monitoring", key)
    if math.isclose(alternative, null, abs_tol=1e-100) or abs(alternative - null) > 1e100:
        raise Mistake(f"must differ from the null value, {null:g}", "monitoring", "alternative")
    if monitoring.sides == 1 and (alternative - null) * outcome.direction < 0:
        side = "above" if outcome.better == "higher" else "below"
        message = f"must be {side} the null value ({null:g}), as {outcome.better} is better"
        raise Mistake(message, "monitoring", "alternative")
    if max(monitoring.looks_at_patients, default=0) > (protocol.max_patients or math.inf):
        raise Mistake("the last look lies beyond max_patients", "monitoring", "looks_at_patients")


def _is_risk(protocol: "Protocol") -> bool:
    """A coefficient has the units of its term, and so no fixed range."""
    return protocol.primary.is_proportion and protocol.target_term is None


def _check_eligibility(protocol: "Protocol") -> None:
    for position, criterion in enumerate(protocol.eligibility):
        name, path = criterion.covariate, ("eligibility", position)
        require_known(name, protocol.covariates, "a covariate", *path, "covariate")
        if (protocol.covariates[name].type == "category") != bool(criterion.levels):
            raise Mistake("a category takes levels, and a number takes min and max", *path)
        require_levels(protocol, name, criterion.levels, *path, "levels")


def _check_caps(protocol: "Protocol") -> None:
    if protocol.caps.per_stratum and not protocol.strata:
        raise Mistake("the protocol has no strata", "caps", "per_stratum")
    for position, cap in enumerate(protocol.caps.strata):
        for name, level in cap.stratum.items():
            path = ("caps", "strata", position, "stratum", name)
            require_known(name, protocol.strata, "one of the strata", *path)
            require_levels(protocol, name, [level], *path)
