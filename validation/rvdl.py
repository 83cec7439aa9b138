"""Rosenblum and van der Laan's efficiency of a Poisson working model, for a log rate ratio."""

from collections.abc import Iterator
from dataclasses import replace

from app.protocol import build_protocol
from app.simulation.figures import ratio
from app.simulation.jobs import Job
from app.simulation.runs import Estimand
from app.stats.arrays import Floats
from validation.check import Check
from validation.lab import Content, Lab, by_arm, trial

PAPER_RUNS = 10_000
SIZES = (100, 500, 1000)
_RIGHT = {"distribution": "poisson", "mean": by_arm(1, "exp(1 + v)")}
OUTCOMES: dict[str, tuple[Content, tuple[float, ...]]] = {
    "right model": (_RIGHT, (1.35, 1.41, 1.42)),
    "wrong mean": (_RIGHT | {"mean": by_arm("exp(abs(v))", "exp(1 + abs(v))")}, (1.10, 1.02, 1.02)),
    "wrong family": (
        {"distribution": "mixture", "components": [_RIGHT, _RIGHT | {"shift": 4}]},
        (1.29, 1.31, 1.31),
    ),
}


def _protocol(size: int, terms: list[str]) -> Content:
    return trial(
        {"type": "count", "contrast": "ratio", "model": {"terms": terms}},
        covariates={"v": {"type": "number"}},
        inference={"variance": "asymptotic"},
        max_patients=size,
    )


def _squared_errors(lab: Lab, job: Job) -> Floats:
    columns = job.play_all(lab.runs, lab.executor).effects[Estimand("y")]
    return (columns["estimate"] - columns["truth"])[:, 0] ** 2


def checks(lab: Lab) -> Iterator[Check]:
    for name, (outcome, efficiencies) in OUTCOMES.items():
        covariates = {"v": {"distribution": "normal", "mean": 0, "sd": 1}}
        scenario = {"covariates": covariates, "outcomes": {"y": outcome}}
        for size, published in zip(SIZES, efficiencies, strict=True):
            adjusted = lab.job(_protocol(size, ["v", "arm:v"]), scenario)
            # The same seed and batches, so both estimators see the same trials.
            plain = replace(adjusted.population, protocol=build_protocol(_protocol(size, [])))
            errors = (
                _squared_errors(lab, job) for job in (replace(adjusted, population=plain), adjusted)
            )
            label = f"Efficiency, {name}, n = {size}"
            yield Check.against_paper(label, ratio(*errors), published, PAPER_RUNS, lab.runs)
