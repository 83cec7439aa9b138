import io
import json
import subprocess
import sys

import pandas as pd
import pytest

from tests.end_to_end.manual import Page, require


@pytest.fixture
def page(server, shared, tmp_path):
    for name in ("ACTG175.csv", "indo_rct.csv"):
        (tmp_path / name).symlink_to(shared / "data" / name)
    return Page("real-data.md", server, tmp_path)


def test_a_live_trial_fed_from_actg175_runs_until_a_bound_is_crossed(page):
    heading = "A live trial fed from ACTG 175"
    assert page.run(heading).splitlines()[0].endswith(" patients: efficacy")
    assert page.get("actg175").json()["status"] == "paused"
    look = page.get("actg175", "/looks").json()["items"][-1]
    crossed = [each for each in look["monitoring"]["comparisons"] if each["decision"] == "efficacy"]
    assert crossed
    assert all(each["z"] >= each["efficacy"] for each in crossed)

    real = pd.read_csv(page.folder / "ACTG175.csv")
    live = pd.read_csv(io.BytesIO(page.get("actg175", "/export").content))
    assert set(zip(live.strat, live.arm, live.cd420, strict=True)) <= set(
        zip(real.strat, real.arms, real.cd420, strict=True)
    )
    assert live.probability.nunique() > 1
    means = real.pivot_table("cd420", "arms", "strat") @ real.strat.value_counts(normalize=True)
    for effect in look["outcomes"][0]["effects"]:
        truth = means[int(effect["arm"])] - means[0]
        assert f"{truth:.1f}" in page.sections[heading].rpartition("```")[2]
        assert abs(effect["estimate"] - truth) < 3 * effect["se"]


def test_importing_the_indomethacin_trial_gives_the_reference_estimate(page, shared):
    require("bash", "curl", "jq")
    heading = "Importing the indomethacin trial"
    cases = json.loads((shared / "reference" / "estimates.json").read_text())
    (expected,) = next(case for case in cases if case["name"] == "indo-risk-ratio")["effects"]
    added, served = map(json.loads, page.run(heading).splitlines())
    command = [sys.executable, "-m", "app.cli", "analyze", "indo.protocol.yaml", "indo_rct.csv"]
    analysis = json.loads(subprocess.check_output([*command, "--json"], cwd=page.folder))
    assert added == 602
    assert len(page.get("indo", "/sites").json()["items"]) == 4
    for key in ("estimate", "se"):
        assert served[key] == pytest.approx(expected[key], rel=1e-5)
        assert analysis["outcomes"][0]["effects"][0][key] == pytest.approx(served[key], rel=1e-9)
        assert page.sections[heading].count(f"{served[key]:.6f}") == 2
