import json
import subprocess
from statistics import mean

import pytest

from app.files import load_table, read_patients
from app.protocol import load_protocol
from tests.end_to_end.manual import Page, require


@pytest.fixture(scope="module")
def page(server, tmp_path_factory):
    return Page("clients.md", server, tmp_path_factory.mktemp("clients"))


@pytest.fixture(scope="module")
def printed(page):
    """What the examples before R's print, run in the page's order."""
    require("bash", "curl")
    admin, *others, last = page.sections
    assert last == "A statistician, in R"
    *_, site, statistician = map(json.loads, page.run(admin).splitlines())
    page.variables |= {"SITE_TOKEN": site["token"], "STATISTICIAN_TOKEN": statistician["token"]}
    return {heading: page.run(heading) for heading in others}


@pytest.fixture(scope="module")
def exported(page, printed):
    protocol = load_protocol(page.folder / "knee.protocol.yaml")
    rows = read_patients(protocol, load_table(page.folder / "knee.xlsx")).rows
    return {row.patient_id: row for row in rows}


def difference(exported):
    active, placebo = (
        mean(row.outcomes["pain"] for row in exported.values() if row.arm == arm)
        for arm in ("active", "placebo")
    )
    return active - placebo


def test_a_site_randomizes_and_reports_with_curl(printed, exported):
    reply = json.loads(printed["A site, with curl"].splitlines()[0])
    assert (exported["N-001"].arm, exported["N-001"].outcomes) == (reply["arm"], {"pain": 4.5})


def test_a_site_corrects_and_is_refused_in_python(printed, exported):
    assert printed["A site, in Python"].splitlines() == [
        f"Give {exported['N-002'].arm}",
        "422 covariates.age age is 210; the protocol allows 18 to 110",
    ]
    assert exported["N-002"].outcomes == {"pain": 1}


def test_a_statistician_imports_and_exports_in_python(printed, exported):
    assert "'patients_added': 6" in printed["A statistician, in Python"]
    assert f"active - placebo: {difference(exported):.3f} (" in printed["A statistician, in Python"]
    assert len(exported) == 8


def test_r_gets_the_services_estimate_and_the_same_from_the_export(page, exported):
    require("Rscript")
    packages = ["Rscript", "-e", "library(httr2); library(jsonlite)"]
    if subprocess.run(packages, capture_output=True).returncode:
        pytest.skip("needs the R packages httr2 and jsonlite")
    expected = f"{difference(exported):.6f}"
    assert page.run("A statistician, in R").split() == ["Service:", expected, "lm:", expected]
