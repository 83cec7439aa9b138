import codecs
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.errors import InputError
from app.protocol import load_protocol, parse_protocol
from app.protocol.documents import parse_document

TEXT = """\
id: knee
title: Étude 🦵
arms: [no, yes]
covariates:
  centre: {type: category, levels: [007, 1, NA]}
outcomes:
  - name: y
    type: continuous
    max: 1e3
"""
CONTENT = {
    "id": "knee",
    "title": "Étude 🦵",
    "arms": ["no", "yes"],
    "covariates": {"centre": {"type": "category", "levels": ["007", 1, "NA"]}},
    "outcomes": [{"name": "y", "type": "continuous", "max": 1000}],
}

SAVED = {
    "UTF-8": TEXT.encode(),
    "UTF-8 with a mark": TEXT.encode("utf-8-sig"),
    "text with a mark": "\ufeff" + TEXT,
    "UTF-16 with a mark": TEXT.encode("utf-16"),
    "UTF-16 big-endian with a mark": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "UTF-16 without a mark": TEXT.encode("utf-16-le"),
    "Windows line ends": TEXT.replace("\n", "\r\n").encode("utf-16"),
    "old Mac line ends": TEXT.replace("\n", "\r"),
    "document markers": f"---\n{TEXT}...\n",
    "JSON": json.dumps(CONTENT),
    "JSON indented with tabs": json.dumps(CONTENT, indent="\t").encode("utf-8-sig"),
}


@pytest.mark.parametrize("variant", SAVED)
def test_a_document_saved_another_way_has_the_same_content(variant):
    assert parse_document(SAVED[variant]).content == CONTENT


def test_an_alias_repeats_its_anchor():
    assert parse_document("a: &x [1, 2]\nb: *x").content == {"a": [1, 2], "b": [1, 2]}


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (TEXT + "id: hip", "line 10, id: duplicate key, first on line 1"),
        (TEXT + "    type: count", "line 10, outcomes[0].type: duplicate key, first on line 8"),
        ('{"a": 1, "a": 2}', "a: duplicate key"),
        ('1: a\n"1": b', "duplicate key"),
        (TEXT + "---\nid: hip", "line 10: holds a second document"),
        (TEXT.replace("  centre", "\tcentre"), "line 5: is indented with a tab"),
        (TEXT.replace("id: ", "id:\xa0"), "line 1: has a no-break space"),
        (TEXT.encode("windows-1252", "ignore"), "line 2: is not UTF-8 or UTF-16 text"),
        ("a: !!python/name:os.getcwd", "tags are not supported"),
        ("a: &x [*x]", "the alias *x has no anchor before it"),
        ("a: [1, 2", "not valid YAML or JSON"),
        ("# only a comment", "is empty"),
    ],
)
def test_a_faulty_document_is_refused_with_its_cause(raw, message):
    with pytest.raises(InputError) as caught:
        parse_document(raw)
    assert message in str(caught.value)


def test_a_mistake_names_the_file_and_the_line(tmp_path):
    (path := tmp_path / "knee.yaml").write_text(TEXT.replace("max:", "maks:"), "utf-16")
    with pytest.raises(InputError, match=r"knee\.yaml: line 9, outcomes\[0\]\.maks: unknown key"):
        load_protocol(path)


values = st.recursive(
    st.none() | st.booleans() | st.integers(-(10**17), 10**17) | st.floats(-1e9, 1e9) | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner),
    max_leaves=10,
)


@given(values, st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]), st.booleans())
def test_any_json_reads_back_the_same(value, encoding, escaped):
    raw = json.dumps({"key": value}, ensure_ascii=escaped).encode(encoding)
    assert parse_document(raw).content == {"key": value}


@settings(max_examples=400)
@given(st.binary(max_size=60) | st.text("[]{}:,-?&*!|>'\"%@#\\ \n\taU1", max_size=25))
def test_arbitrary_bytes_are_refused_with_a_message(raw):
    with pytest.raises(InputError) as caught:
        parse_protocol(raw)
    assert caught.value.problems[0].message
