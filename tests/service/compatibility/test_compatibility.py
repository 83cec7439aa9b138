"""What earlier versions stored still opens and verifies, and their clients still work."""

import gzip
import json
from pathlib import Path

import pytest

from app.service.verification.report import verify_trial
from app.service.verification.stored import read_stored
from tests.service.support import Service, ok

VERSIONS = sorted(path.parent for path in Path(__file__).parent.glob("*/openapi.json"))


@pytest.fixture(scope="module", params=VERSIONS, ids=lambda folder: folder.name)
def earlier(request, tmp_path_factory):
    file = tmp_path_factory.mktemp("earlier") / "trials.db"
    file.write_bytes(gzip.decompress((request.param / "trials.db.gz").read_bytes()))
    with Service(f"sqlite:///{file}") as service:
        yield service, json.loads((request.param / "openapi.json").read_text())


def test_every_stored_trial_opens_and_verifies(earlier):
    service, _ = earlier
    trials = service.admin.items("/trials")
    assert len(trials) > 10
    for trial in trials:
        with service.runtime.database.read() as connection:
            report = verify_trial(read_stored(connection, trial["id"]), every=True)
        assert report.mismatches == [], trial["id"]
        progress = ok(service.admin.get(f"/trials/{trial['id']}/progress"))
        assert progress["enrolled"] == trial["enrolled"] > 0


def breaks(old, new):
    """What a client of the `old` OpenAPI document could no longer rely on."""
    found = []
    for path, methods in old["paths"].items():
        for method, was in methods.items():
            if (now := new["paths"].get(path, {}).get(method)) is None:
                found.append(f"{method} {path} is gone")
                continue
            then, today = _promises(old, was), _promises(new, now)
            found += [f"{method} {path} lost {each}" for each in then - today if each[0] != "needs"]
            found += [f"{method} {path} now {each}" for each in today - then if each[0] == "needs"]
    return found


def _promises(document, operation):
    promises = {("role", role) for each in operation.get("security", ()) for role in each["token"]}
    for parameter in operation.get("parameters", ()):
        promises |= {
            (kind, parameter["name"]) for kind in ("takes", "needs")[: 1 + parameter["required"]]
        }
    parts = {"takes": operation.get("requestBody", {}), **operation["responses"]}
    for kind, part in parts.items():
        for media_type, content in part.get("content", {}).items():
            promises |= set(_leaves(document, content.get("schema", {}), kind, media_type))
    return promises


def _leaves(document, schema, kind, place):
    if "$ref" in schema:
        schema = document["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
    yield from ((kind, place, value) for value in schema.get("enum", [schema.get("type")]) if value)
    if kind == "takes":
        yield from (("needs", place, name) for name in schema.get("required", ()))
    for name, inner in schema.get("properties", {}).items():
        yield kind, place, name
        yield from _leaves(document, inner, kind, f"{place}.{name}")
    for inner in (
        *schema.get("anyOf", ()),
        schema.get("items"),
        schema.get("additionalProperties"),
    ):
        if isinstance(inner, dict):
            yield from _leaves(document, inner, kind, place)


def test_the_api_keeps_what_it_promised(earlier):
    service, document = earlier
    assert breaks(document, service.app.openapi()) == []


def test_a_lost_field_or_a_new_demand_would_be_noticed(earlier):
    _, document = earlier
    changed = json.loads(json.dumps(document))
    del changed["components"]["schemas"]["Randomization"]["properties"]["arm"]
    changed["components"]["schemas"]["NewSite"]["required"].append("name")
    found = " ".join(breaks(document, changed))
    assert "patients lost ('201', 'application/json', 'arm')" in found
    assert "sites now ('needs', 'application/json', 'name')" in found
