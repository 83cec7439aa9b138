"""The gamma trial, live over HTTP, with no stopping rule to cut its adaptation short."""

import json
import subprocess
import sys
from itertools import cycle

import pytest

from app.bundle import bundled
from app.demo.client import new_trial
from app.demo.play import Progress
from app.demo.volunteers import draw_volunteers
from app.protocol import load_protocol
from app.service.analyses.schemas import AnalysisView
from app.service.designs.schemas import DesignView
from app.simulation import load_population

PATIENTS, BLOCK = 2000, 100
NEYMAN = [0.707, 0.799, 0.849]
TOLERANCE = 0.055
"""Three standard errors of the estimate in the smallest stratum, which has a sixth of them."""


def play(client, volunteers):
    """Sites randomize one patient at a time. A block's outcomes come as one file, to save calls."""
    reports = []
    for number, (site, volunteer) in enumerate(zip(cycle(client.sites), volunteers), 1):
        patient = {"patient_id": f"P-{number:04}", "covariates": volunteer.covariates}
        arm = client.call(site, "POST", "/patients", json=patient).json()["arm"]
        reports.append(f"{patient['patient_id']},{volunteer.outcomes[arm]['y']}")
        if number % BLOCK == 0:
            content = "\n".join(["patient_id,y", *reports[-BLOCK:]])
            client.call("statistician", "POST", "/import", content=content)
            yield Progress(
                client.settled(),
                AnalysisView(**client.call("dsmb", "GET", "/analyses/latest").json()),
                DesignView(**client.call("dsmb", "GET", "/design").json()),
            )


@pytest.fixture(scope="module")
def finished(server, tmp_path_factory):
    """The course of the trial, and a folder with its protocol and its export."""
    changes = {"monitoring": None, "max_patients": PATIENTS, "analyze_every": BLOCK}
    protocol = load_protocol(bundled("examples") / "gamma.protocol.yaml").model_copy(update=changes)
    population = load_population(protocol, bundled("examples") / "gamma.scenario.yaml")
    folder, document = tmp_path_factory.mktemp("gamma"), protocol.model_dump_json().encode()
    with new_trial(server, document, ["north", "south"]) as client:
        course = list(play(client, draw_volunteers(population, PATIENTS, seed=0)))
        (folder / "export.csv").write_bytes(client.call("statistician", "GET", "/export").content)
    (folder / "protocol.json").write_bytes(document)
    return course, folder


def test_allocation_approaches_neymans(finished):
    course, _ = finished
    chances = [each.probabilities["treatment"] for each in course[-1].design.strata]
    assert chances == pytest.approx(NEYMAN, abs=TOLERANCE)


def test_patients_are_drawn_with_the_probabilities_of_the_design(finished):
    course, _ = finished
    assert [each.analysis.patients_used for each in course] == [*range(BLOCK, PATIENTS + 1, BLOCK)]
    halfway, end = course[len(course) // 2 - 1].analysis, course[-1].analysis
    for before, after, target in zip(halfway.allocation, end.allocation, NEYMAN, strict=True):
        added = {arm: after.enrolled[arm] - before.enrolled[arm] for arm in after.enrolled}
        count = sum(added.values())
        spread = (target * (1 - target) / count + (TOLERANCE / 3) ** 2) ** 0.5
        assert added["treatment"] / count == pytest.approx(target, abs=3 * spread)


def test_analyze_on_the_export_gives_the_services_last_estimate(finished):
    course, folder = finished
    command = [sys.executable, "-m", "app.cli", "analyze", "protocol.json", "export.csv", "--json"]
    offline, last = json.loads(subprocess.check_output(command, cwd=folder)), course[-1]
    assert (last.trial.status, offline["patients_used"]) == ("completed", PATIENTS)
    for key in ("estimate", "se", "ci_low", "ci_high"):
        served = getattr(last.analysis.outcomes[0].effects[0], key)
        assert offline["outcomes"][0]["effects"][0][key] == pytest.approx(served, rel=1e-9)
