"""The gamma example with Caraway's defaults."""

from collections.abc import Iterator

from validation import cvdl
from validation.check import Check, of, quotient
from validation.lab import Lab, example


def checks(lab: Lab) -> Iterator[Check]:
    protocol = example("gamma.protocol")
    trace = lab.trace(protocol, example("gamma.scenario"), cvdl.SIZES)
    for size, published in zip(cvdl.SIZES, cvdl.COVERAGE["adaptive"], strict=True):
        yield Check(f"Coverage, n = {size}", trace.coverage(size), 0.94, 0.96, published)
    for truth, name in cvdl.SCENARIOS.items():
        adaptive = lab.play(protocol, example(name))
        balanced = lab.play(protocol | {"allocation": {}}, example(name))
        rejection, patients = cvdl.MONITORED["adaptive", truth]
        rate, used = of(adaptive.effects[0], "rejection_rate"), of(adaptive, "mean_patients")
        if truth == "null":
            yield Check("Type I error", rate, high=0.055, published=rejection)
        else:
            yield Check("Power", rate, low=0.89, published=rejection)
        yield Check(f"Mean patients, {truth}", used, published=patients)
        yield Check(
            f"As a share of balanced allocation's, {truth}",
            quotient(used, of(balanced, "mean_patients")),
            high=0.83,
            published=round(patients / cvdl.MONITORED["balanced", truth][1], 3),
        )
