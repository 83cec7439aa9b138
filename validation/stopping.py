"""The adjusted estimate and interval after a stop."""

from collections.abc import Iterator

from validation.check import Check, of
from validation.lab import Content, Lab, by_arm, example, trial


def _cases() -> Iterator[tuple[str, Content, Content]]:
    yield "Gamma example", example("gamma.protocol"), example("gamma-benefit.scenario")
    plan = {"looks": [0.25, 0.5, 0.75, 1], "efficacy": {"spending": "pocock"}}
    for name, better, monitoring, effect in (
        ("Two-sided, harm", "higher", {"alpha": 0.05, "sides": 2, "alternative": 0.3}, -0.25),
        ("Non-inferiority", "lower", {"alpha": 0.025, "null_value": 0.3, "alternative": 0}, 0.05),
    ):
        protocol = trial(
            {"type": "continuous", "better": better},
            monitoring=plan | monitoring,
            max_patients=1000,
        )
        law = {"distribution": "normal", "mean": by_arm(0, effect), "sd": 1}
        yield name, protocol, {"outcomes": {"y": law}}


def checks(lab: Lab) -> Iterator[Check]:
    for name, protocol, scenario in _cases():
        effect = lab.play(protocol, scenario).effects[0]
        yield Check(
            f"{name}: adjusted estimate below the truth",
            of(effect.adjusted, "share_below_truth"),
            0.49,
            0.51,
        )
        yield Check(f"{name}: adjusted coverage", of(effect.adjusted, "coverage"), 0.94, 0.96)
        yield Check(f"{name}: nominal coverage", of(effect, "coverage"))
