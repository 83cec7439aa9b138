"""Blocks, minimization, missing outcomes, and events that are reported early."""

from collections.abc import Iterator

from validation.check import Check, in_sds, of
from validation.lab import Content, Lab, by_arm, trial

COVARIATES = {
    "stage": {"type": "category", "levels": [1, 2, 3]},
    "sex": {"type": "category", "levels": [0, 1]},
    "x": {"type": "number"},
}
LAWS = {
    "stage": {"distribution": "category", "probabilities": {"1": 0.4, "2": 0.35, "3": 0.25}},
    "sex": {"distribution": "category", "probabilities": {"0": 0.5, "1": 0.5}},
    "x": {"distribution": "normal", "mean": 0, "sd": 1},
}
NORMAL = {
    "distribution": "normal",
    "mean": by_arm("stage + sex + x", "1.5*stage + sex + 2*x"),
    "sd": 1,
}
BINARY = {
    "distribution": "bernoulli",
    "mean": by_arm("expit(stage + sex - 3)", "expit(stage + sex - 2.5)"),
}


def _scenario(law: Content, **more: object) -> Content:
    return {"covariates": LAWS, "outcomes": {"y": law}, **more}


def _balancing(lab: Lab) -> Iterator[Check]:
    """The factors predict the outcome strongly, and the protocol's model leaves them out."""
    for method in ("blocks", "minimization"):
        for name, kind, law, ratio in (
            ("continuous", "continuous", NORMAL, 1),
            ("continuous, 1:3", "continuous", NORMAL, 3),
            ("binary", "binary", BINARY, 1),
        ):
            protocol = trial(
                {"type": kind},
                arms=["control", {"name": "treatment", "ratio": ratio}],
                covariates=COVARIATES,
                strata=["stage", "sex"],
                allocation={"method": method},
                max_patients=300,
            )
            effect = lab.play(protocol, _scenario(law)).effects[0]
            yield Check(f"Coverage under {method}, {name}", of(effect, "coverage"), 0.94, 0.96)


def _missing(lab: Lab) -> Iterator[Check]:
    scenario = _scenario(
        NORMAL | {"dropout": by_arm("expit(-1.6 - 0.8*x)", "expit(-2.6 + 0.8*x + 0.5*stage)")}
    )
    shared = {"max_patients": 400, "allocation": {"method": "neyman"}, "analyze_every": 100}
    for name, terms in (
        ("a working model without arm:x", ["x", "stage"]),
        ("no working model", []),
    ):
        protocol = trial(
            {"type": "continuous", "model": {"terms": terms}}, covariates=COVARIATES, **shared
        )
        effect = lab.play(protocol, scenario).effects[0]
        yield Check(f"20% missing, {name}: coverage", of(effect, "coverage"), 0.94, 0.96)
        yield Check(f"20% missing, {name}: bias in SDs", in_sds(effect), -0.1, 0.1)
    complete = lab.play(trial({"type": "continuous"}, **shared), scenario).effects[0]
    yield Check("20% missing, complete cases: bias in SDs", in_sds(complete), high=-0.5)


def _early_events(lab: Lab) -> Iterator[Check]:
    """One analysis while enrolment goes on. Events are reported in 2 days, non-events in 60."""
    law = {
        "distribution": "bernoulli",
        "mean": by_arm(0.1, 0.3),
        "delay": {"distribution": "constant", "value": "60 - 58*y"},
    }
    scenario = _scenario(law, accrual={"patients_per_day": 2})
    monitoring = {"alpha": 0.025, "alternative": 0.2, "looks_at_patients": [150]}
    for days in (60, 0):
        protocol = trial(
            {"type": "binary", "follow_up_days": days},
            monitoring=monitoring,
            max_patients=600,
            analyze_every=300,
        )
        bias = of(lab.play(protocol, scenario).effects[0], "bias")
        label = f"Early events, follow_up_days {days}: bias"
        yield Check(label, bias, 0, 0) if days else Check(label, bias, low=0.02)


def checks(lab: Lab) -> Iterator[Check]:
    yield from _balancing(lab)
    yield from _missing(lab)
    yield from _early_events(lab)
