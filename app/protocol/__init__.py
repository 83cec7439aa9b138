"""The trial plan as validated data."""

from pathlib import Path
from typing import Any

from app.errors import InputError
from app.protocol.documents import parse_document, read_document
from app.protocol.section import json_schema, validate
from app.protocol.trial import Protocol

__all__ = ["Protocol", "build_protocol", "load_protocol", "parse_protocol", "protocol_schema"]


def build_protocol(content: object) -> Protocol:
    """A protocol from plain values, such as those of `Protocol.model_dump(mode="json")`."""
    return validate(Protocol, content)


def parse_protocol(raw: bytes | str) -> Protocol:
    """A protocol from the text of a YAML or JSON document."""
    document = parse_document(raw)
    return validate(Protocol, document.content, document.lines)


def load_protocol(path: Path | str) -> Protocol:
    try:
        document = read_document(Path(path))
        return validate(Protocol, document.content, document.lines)
    except InputError as error:
        raise InputError(error.problems, str(path)) from None


def protocol_schema() -> dict[str, Any]:
    return json_schema(Protocol)
