"""Chambaz and van der Laan's tables, with their settings and the asymptotic variance."""

from collections.abc import Iterator
from dataclasses import replace

from app.simulation.figures import root_mean_square
from validation.check import Check, of, quotient
from validation.lab import Lab, example

PAPER_RUNS = 1000
SIZES = (100, 250, 500, 750, 1000, 2500, 5000)
COVERAGE = {
    "adaptive": (0.934, 0.939, 0.956, 0.945, 0.943, 0.933, 0.952),
    "balanced": (0.913, 0.925, 0.939, 0.934, 0.945, 0.940, 0.946),
}
WIDTH_RATIO = (0.856, 0.871, 0.879, 0.880, 0.878, 0.877, 0.876)
MONITORED = {
    ("adaptive", "null"): (0.040, 661.14),
    ("adaptive", "alternative"): (0.874, 746.72),
    ("balanced", "null"): (0.040, 786.63),
    ("balanced", "alternative"): (0.868, 895.64),
}
SCENARIOS = {"null": "gamma.scenario", "alternative": "gamma-benefit.scenario"}


def checks(lab: Lab) -> Iterator[Check]:
    base = example("gamma.protocol") | {"inference": {"variance": "asymptotic"}}
    papers = {"method": "neyman", "min_probability": 0.01, "dilute": True, "shrinkage": 0}
    designs = {"adaptive": base | {"allocation": papers}, "balanced": base | {"allocation": {}}}
    traces = {
        name: lab.trace(one, example("gamma.scenario"), SIZES) for name, one in designs.items()
    }

    for name, trace in traces.items():
        for size, published in zip(SIZES, COVERAGE[name], strict=True):
            label = f"Coverage, {name}, n = {size}"
            yield Check.against_paper(label, trace.coverage(size), published, PAPER_RUNS, lab.runs)
    for size, published in zip(SIZES, WIDTH_RATIO, strict=True):
        ratio = quotient(*(trace.width(size) for trace in traces.values()))
        check = Check.against_paper(
            f"Width ratio, n = {size}", ratio, published, PAPER_RUNS, lab.runs
        )
        yield replace(check, explained=size <= 1000)
        errors = quotient(*(root_mean_square(trace.error(size)) for trace in traces.values()))
        yield Check(f"Ratio of the estimates' actual errors, n = {size}", errors)
    for (name, truth), (rejection, patients) in MONITORED.items():
        result = lab.play(designs[name], example(SCENARIOS[truth]))
        for label, figure, published in (
            ("Rejection rate", of(result.effects[0], "rejection_rate"), rejection),
            ("Mean patients", of(result, "mean_patients"), patients),
        ):
            yield Check.against_paper(
                f"{label}, {name}, {truth}", figure, published, PAPER_RUNS, lab.runs
            )
