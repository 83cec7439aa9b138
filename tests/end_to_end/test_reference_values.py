"""The manual's analyses of public files, against values from R or worked out here."""

import csv
import json
import re
from collections import Counter

import pytest

from app.files import load_table, read_patients
from app.protocol import load_protocol
from tests.end_to_end.manual import Page, require


@pytest.fixture
def page(shared, tmp_path):
    require("bash")
    for path in (shared / "data").glob("*.csv"):
        (tmp_path / path.name).symlink_to(path)
    return Page("real-data.md", None, tmp_path)


@pytest.fixture
def reference(shared):
    """The numbers in the row of the reference table that names a quantity."""
    lines = (shared / "reference" / "README.md").read_text("utf-8").splitlines()

    def numbers(quantity):
        (row,) = (line for line in lines if quantity in line)
        found = re.findall(r"(?:- )?\d+\.\d+", row.split("|")[3])
        return [float(number.replace(" ", "")) for number in found]

    return numbers


def column(items, key):
    return [item[key] for item in items]


def test_actg175_gives_kaplan_meier_and_covariates_narrow_it(page, reference):
    heading = "Survival in ACTG 175"
    analysis = json.loads(page.run(heading))
    plain, mean, adjusted = column(analysis["outcomes"], "arms")
    kaplan_meier = reference("Kaplan-Meier")
    assert (analysis["patients_used"], analysis["warnings"]) == (2139, [])
    assert column(plain, "mean") == pytest.approx(kaplan_meier[::2], abs=5e-7)
    assert column(mean, "mean") == pytest.approx(reference("Restricted mean"), abs=5e-4)
    at_observed_share = [arm["se"] * 0.25 / (arm["n"] / 2139) for arm in plain]
    assert at_observed_share == pytest.approx(kaplan_meier[1::2], abs=5e-7)

    for one, days, other in zip(plain, mean, adjusted, strict=True):
        assert other["se"] < one["se"]
        assert (
            f"| {one['arm']} | {one['mean']:.6f} ({one['se']:.4f}) | {days['mean']:.3f} "
            f"| {other['mean']:.4f} ({other['se']:.4f}) |"
        ) in page.sections[heading]
    before, _, after = column(analysis["outcomes"], "effects")
    assert [new["se"] < old["se"] for old, new in zip(before, after, strict=True)] == [True] * 3


def test_the_ibs_trial_gives_the_quadratic_and_its_peak(page, reference):
    heading = "The best dose for irritable bowel syndrome"
    (model,) = json.loads(page.run(heading))["outcomes"][0]["arm_models"]
    *coefficients, peak = reference("Quadratic")
    curve, best = (
        [model["intercept"], *column(model["coefficients"], "estimate")],
        model["best_dose"],
    )
    assert curve == pytest.approx(coefficients, abs=5e-7)
    assert best["estimate"] == pytest.approx(peak, abs=5e-6)
    text = page.sections[heading]
    assert f"{curve[0]:.6f} + {curve[1]:.6f} d - {-curve[2]:.6f} d²" in text
    assert f"peaks at {best['estimate']:.5f}" in text
    assert f"from {best['ci_low']:.2f} to the highest dose, {best['ci_high']:g}." in text


def test_the_awards_trial_gives_the_mean_of_its_schools_means(page, reference):
    heading = "Matched schools"
    analysis = json.loads(page.run(heading))
    (outcome,) = analysis["outcomes"]
    means, (effect,) = column(outcome["arms"], "mean"), outcome["effects"]
    assert means == pytest.approx(reference("Mean of school means"), abs=5e-7)
    assert (analysis["patients_used"], analysis["pairs"]["complete"]) == (39, 19)
    text = page.sections[heading]
    assert f"{means[0]:.6f} without awards and {means[1]:.6f} with" in text
    assert f"{effect['estimate']:.3f}, with" in text
    assert f"{effect['ci_low']:.3f} to {effect['ci_high']:.3f}" in text

    protocol = load_protocol(page.folder / "awards.protocol.yaml")
    schools = read_patients(
        protocol, load_table(page.folder / "AchievementAwardsRCT_2001.csv")
    ).rows
    assert sum(len(school.outcomes["Bagrut_status"]) for school in schools) == 3821
    assert Counter(Counter(school.pair for school in schools).values()) == {2: 18, 3: 1}


def weighted_kaplan_meier(patients, first, second, months):
    weights = {"-1": 1, second: 2}
    followed = [
        (float(row["U"]), row["delta"] == "1", weights.get(row["trt2"], 0))
        for row in patients
        if row["trt1"] == first
    ]
    survival = 1
    for moment in {time for time, died, _ in followed if died and time <= months}:
        deaths = sum(weight for time, died, weight in followed if died and time == moment)
        at_risk = sum(weight for time, _, weight in followed if time >= moment)
        survival *= 1 - deaths / at_risk
    return survival


def test_calgb_gives_the_weighted_kaplan_meier_of_each_rule(page):
    heading = "Two stages in CALGB 8923"
    analysis = json.loads(page.run(heading))
    lines = (page.folder / "calgb8923_patient.csv").read_text("utf-8").splitlines()
    patients, rules = list(csv.DictReader(lines)), analysis["outcomes"][0]["arms"]
    expected = {
        f"{first}, then {second}": weighted_kaplan_meier(patients, first, second, 12)
        for first in "12"
        for second in "01"
    }
    assert {rule["arm"]: rule["mean"] for rule in rules} == pytest.approx(expected, abs=1e-9)
    assert (analysis["patients_used"], analysis["warnings"]) == (388, [])
    assert sum(analysis["later_draws"][0]["counts"].values()) == 169
    for rule in rules:
        row = f"| {rule['arm']} | {rule['n']} | {rule['mean']:.6f} ({rule['se']:.4f}) |"
        assert row in page.sections[heading]
