"""Second stages, costly measurements, visits and dropout (half the runs).

Every working model here is wrong: each scenario has a curve or an interaction that it lacks.
"""

from collections.abc import Iterator

from app.protocol import build_protocol
from app.simulation.study import alternatives_to
from validation.check import Check, in_sds, of, quotient
from validation.lab import Content, Lab, by_arm, example, trial

SHARE = 0.5


def _costly_covariate() -> tuple[Content, Content]:
    """The marker predicts the outcome in late disease alone. A rough assay costs a fifth."""
    grades = [
        {"name": "rough", "cost": 1, "measures": ["rough"]},
        {"name": "exact", "cost": 5, "measures": ["exact"]},
    ]
    protocol = trial(
        {"type": "continuous", "model": {"terms": ["stage", "stage:rough", "stage:exact"]}},
        covariates={"stage": {"type": "category", "levels": ["early", "late"]}},
        strata=["stage"],
        interim={name: {"type": "number"} for name in ("rough", "exact")},
        measurement={"budget": 1.8, "grades": grades},
        analyze_every=100,
        max_patients=800,
    )
    normal = {"distribution": "normal", "mean": 0, "sd": 1}
    mean = '3*marker*(stage == "late") + 0.3*marker^2'
    return protocol, {
        "covariates": {
            "stage": example("subsample.scenario")["covariates"]["stage"],
            "marker": normal,
        },
        "interim": {
            "rough": normal | {"mean": "marker", "sd": 1.5},
            "exact": {"distribution": "constant", "value": "marker"},
        },
        "outcomes": {"y": normal | {"mean": mean, "shift": by_arm(0, 0.3)}},
    }


def _designs() -> Iterator[tuple[str, Content, Content]]:
    for name in ("two-stage", "subsample", "visits"):
        yield name.capitalize(), example(f"{name}.protocol"), example(f"{name}.scenario")
    yield "Grades of a covariate", *_costly_covariate()
    protocol = example("visits.protocol")
    protocol["outcomes"][0]["visits"] = {"count": 2, "windows": 4}
    yield "Two visits", protocol, example("visits.scenario")


def _adapting(lab: Lab) -> Iterator[Check]:
    for name, protocol, scenario in _designs():
        fixed = alternatives_to(build_protocol(protocol))["fixed_allocation"].model_dump(
            mode="json"
        )
        result, plain = (lab.play(one, scenario, SHARE) for one in (protocol, fixed))
        effect = result.effects[-1]
        yield Check(f"{name}: bias in SDs", in_sds(effect), 0, 0)
        yield Check(f"{name}: coverage", of(effect, "coverage"), 0.935, 0.965)
        yield Check(
            f"{name}: SD over that without adapting",
            quotient(of(effect, "sd"), of(plain.effects[-1], "sd")),
            high=1,
        )
        if section := protocol.get("measurement"):
            budget = section["budget"]
            yield Check(
                f"{name}: mean cost",
                of(result.later_draws[0], "mean_cost"),
                0.99 * budget,
                1.01 * budget,
            )


def _survival_with_a_marker() -> tuple[Content, Content]:
    """A marker at day 90 predicts death. On treatment, it also drives dropout from that day."""
    outcome = {
        "type": "time_to_event",
        "horizon": 360,
        "model": {"terms": ["x"], "censoring_terms": ["marker"]},
    }
    interim = {"marker": {"type": "number", "at": 90}}
    normal = {"distribution": "normal", "mean": 0, "sd": 1}
    law = {
        "distribution": "exponential",
        "mean": by_arm("500*exp(-0.8*marker)", "700*exp(-0.8*marker)"),
        "censoring": {
            "distribution": "exponential",
            "mean": by_arm(2000, "600*exp(-0.8*marker)"),
            "shift": 90,
        },
        "visit_every": 30,
    }
    scenario = {
        "covariates": {"x": normal},
        "interim": {"marker": normal | {"mean": "x/3"}},
        "outcomes": {"y": law},
    }
    return trial(
        outcome, covariates={"x": {"type": "number"}}, interim=interim, max_patients=800
    ), scenario


def _dropout(lab: Lab) -> Iterator[Check]:
    two_stage, leaving = (
        example("two-stage.protocol") | {"allocation": {}},
        example("two-stage.scenario"),
    )
    two_stage["second_stage"]["adapt"] = False
    leaving["outcomes"]["score"]["dropout"] = {"therapy": 0.1, "drug": "expit(-1.3 - early_score)"}
    for name, (protocol, scenario) in {
        "Survival": _survival_with_a_marker(),
        "Two-stage": (two_stage, leaving),
    }.items():
        weighted = lab.play(protocol, scenario, SHARE).effects[-1]
        yield Check(f"{name} with dropout, weighted: bias in SDs", in_sds(weighted), -0.05, 0.05)
        yield Check(
            f"{name} with dropout, weighted: coverage", of(weighted, "coverage"), 0.935, 0.965
        )
        del protocol["outcomes"][0]["model"]["censoring_terms"]
        baseline = lab.play(protocol, scenario, SHARE / 5).effects[-1]
        yield Check(f"{name} with dropout, baseline only: bias in SDs", in_sds(baseline), low=0.3)


def checks(lab: Lab) -> Iterator[Check]:
    yield from _adapting(lab)
    yield from _dropout(lab)
