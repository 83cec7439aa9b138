import json

import jsonschema
import pytest

from app.protocol.documents import read_document
from tests.cli.running import caraway
from tests.simulation.support import EXAMPLES


@pytest.mark.parametrize("kind", ["protocol", "scenario"])
def test_the_schema_accepts_the_examples_and_refuses_an_unknown_key(capsys, kind):
    schema = json.loads(caraway(capsys, "schema", kind).out)
    examples = [read_document(path).content for path in EXAMPLES.glob(f"*.{kind}.yaml")]
    assert examples
    for content in examples:
        jsonschema.validate(content, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(examples[0] | {"colour": "red"}, schema)
