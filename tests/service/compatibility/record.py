"""Writes the fixtures that later versions must stay compatible with.

    python -m tests.service.compatibility.record

Run it for a version that is not released yet. The folder of a released one never changes.
"""

import gzip
import json
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from app import __version__
from app.bundle import bundled
from app.protocol import build_protocol, load_protocol
from tests.service.support import MONITORING, PROTOCOL, Service, ok

PATIENTS = 60
BALANCED = [
    PROTOCOL | {"id": "blocks", "allocation": {"method": "blocks"}, "blinding": "blinded"},
    PROTOCOL | {"id": "minimization", "allocation": {"method": "minimization"}},
]


def main():
    (folder := Path(__file__).parent / __version__).mkdir(exist_ok=True)
    examples = map(load_protocol, sorted(bundled("examples").glob("*.protocol.yaml")))
    protocols = [each.model_dump(mode="json") for each in examples]
    protocols += [each | {"monitoring": MONITORING} for each in BALANCED]
    with tempfile.TemporaryDirectory() as scratch:
        with Service(f"sqlite:///{scratch}/trials.db") as service:
            for protocol in protocols:
                _play(service.create_trial(protocol), build_protocol(protocol))
            document = service.app.openapi()
        with closing(sqlite3.connect(f"{scratch}/trials.db")) as database:
            database.execute("VACUUM")
        content = Path(scratch, "trials.db").read_bytes()
    (folder / "trials.db.gz").write_bytes(gzip.compress(content, mtime=0))
    (folder / "openapi.json").write_text(json.dumps(document, indent=1, sort_keys=True) + "\n")


def _play(trial, protocol):
    """Two waves, so that the second is drawn from an adapted design."""
    if protocol.blinding == "blinded":
        ok(trial.manager.post("/shipments", {"site": "north", "kits": 2 * PATIENTS}), 201)
        ok(trial.north.post("/shipments/1/receipt"))
    most = min(protocol.max_patients or PATIENTS, protocol.cohort_size, PATIENTS)
    for wave, count in enumerate((most - 6, 4), 1):
        if trial.state()["status"] != "enrolling":
            break
        _enroll(trial, protocol, [f"{wave}-{number}" for number in range(count)], wave)
        trial.server.clock.advance(days=400)
        for _ in range(2 + 2 * len(protocol.later_draws)):
            for owing in trial.north.items("/owed"):
                _settle(trial, protocol, owing)
        ok(
            trial.decide("look") if protocol.monitoring else trial.dsmb.post("/analyses"),
            201 if protocol.monitoring else 202,
        )
        trial.server.run_analyses()
        assert not trial.state()["oversight"]["analysis_failed"], trial.id
        trial.decide("resume")
    ok(trial.north.patch("/patients/1-0", {"status": "withdrawn", "reason": "Moved away"}))
    ok(trial.amend(title="As amended"))


def _enroll(trial, protocol, ids, cohort):
    paired = protocol.allocation.method == "pairs"
    for patient_id in ids:
        covariates = {name: _any(trial, each) for name, each in protocol.covariates.items()}
        patient = {"patient_id": patient_id, "covariates": covariates}
        ok(trial.north.post("/units" if paired else "/patients", patient), 201)
    for step in ("matching", "toss") * paired:
        ok(trial.statistician.post(f"/cohorts/{cohort}/{step}"))


def _settle(trial, protocol, owing):
    patient_id = owing["patient_id"]
    values = {
        each["name"]: _any(trial, protocol.interim[each["name"]]) for each in owing["interim"]
    }
    if not values and owing["draw"]:
        ok(trial.north.post(f"/patients/{patient_id}/draws/{owing['draw']['name']}"), 201)
        return
    owed = [each["name"] for each in owing["outcomes"]]
    values = values or {
        each.name: _outcome(trial, each) for each in protocol.outcomes if each.name in owed
    }
    ok(trial.report(patient_id, "Checked", **values))


def _any(trial, variable):
    if variable.levels:
        return trial.random.choice(variable.levels)
    low = variable.min or 0
    return round(trial.random.uniform(low, low + 10 if variable.max is None else variable.max), 3)


def _outcome(trial, outcome):
    heads = trial.random.random() < 0.5
    if outcome.type == "time_to_event":
        return {
            "time": round(outcome.horizon * (trial.random.random() if heads else 1)),
            "event": heads,
        }
    if outcome.type == "onset":
        return [heads]

    def one():
        if outcome.type == "continuous":
            return _any(trial, outcome)
        return outcome.show(float(trial.random.randrange(2 if outcome.type == "binary" else 5)))

    return [one() for _ in range(5)] if outcome.per_person else one()


if __name__ == "__main__":
    main()
