"""Reads a YAML 1.2 or JSON document into plain values, remembering the line of each key."""

import codecs
import json
import pathlib
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from app.errors import InputError, Problem
from app.protocol.section import Path, spell

MAX_BYTES = 256 * 1024
MAX_DEPTH = 20
MAX_VALUES = 50_000
"""Counted with aliases expanded, so a small file cannot unfold into a huge one."""

# A whole number with a leading zero is left as text: it is a code, such as site 007.
_WHOLE = re.compile(r"[-+]?(0|[1-9][0-9]{0,17})")
_REAL = re.compile(r"[-+]?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_JSON_ONLY = re.compile(r"[\t\x7f-\x9f\u2028\u2029\ufffe\uffff]")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}


@dataclass(frozen=True)
class Document:
    content: Any
    lines: dict[Path, int]


def read_document(path: pathlib.Path) -> Document:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError.at("", f"cannot be read: {error.strerror}") from None
    return parse_document(raw)


def parse_document(raw: bytes | str) -> Document:
    if len(raw) > MAX_BYTES:
        raise InputError.at("", f"is larger than the limit of {MAX_BYTES // 1024} KiB")
    text = _decode(raw) if isinstance(raw, bytes) else raw.removeprefix("\ufeff")
    builder = _Builder(YAML(typ="safe", pure=True).parse(_json_as_yaml(text)))
    try:
        return Document(builder.document(), builder.lines)
    except MarkedYAMLError as error:
        raise InputError([_syntax_problem(error, text)]) from None
    except (YAMLError, ValueError, AssertionError, OverflowError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError.at("", f"not valid YAML or JSON: {cause}") from None


def _syntax_problem(error: MarkedYAMLError, text: str) -> Problem:
    """Names an invisible cause where there is one, as the parser blames what follows it."""
    line = error.problem_mark.line + 1 if error.problem_mark else None
    for number, content in enumerate(text.splitlines()[:line], 1):
        if re.search(r"^ *\xa0|^[^\"'#]*:\xa0", content):
            return Problem("", "has a no-break space, as pasted text may; type a plain one", number)
        if number == line and re.match(r" *\t", content):
            return Problem("", "is indented with a tab; YAML needs spaces", number)
    return Problem("", f"not valid YAML or JSON: {error.problem}", line)


def _decode(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        problem = Problem("", "is not UTF-8 or UTF-16 text; save the file as UTF-8", line)
        raise InputError([problem]) from None


def _json_as_yaml(text: str) -> str:
    """JSON allows tabs between values, and a few characters in strings, that YAML does not."""
    if not _JSON_ONLY.search(text):
        return text
    try:
        json.loads(text)
    except (ValueError, RecursionError):
        return text
    return _JSON_ONLY.sub(lambda match: f"\\u{ord(match[0]):04x}", text.replace("\t", " "))


def _text(event: events.ScalarEvent) -> str:
    """The scalar's text, with JSON's escaped surrogate pairs joined into their characters."""
    return str(event.value).encode("utf-16", "surrogatepass").decode("utf-16")


def _scalar(event: events.ScalarEvent) -> object:
    text = _text(event)
    if event.style or str(event.tag).endswith(":str"):
        return text
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _WHOLE.fullmatch(text):
        return int(text)
    return float(text) if _REAL.fullmatch(text) else text


@dataclass
class _Builder:
    """Builds values from parser events, so the limits apply before anything large exists."""

    stream: Iterator[Any]
    lines: dict[Path, int] = field(default_factory=dict)
    anchors: dict[str, tuple[object, int]] = field(default_factory=dict)
    values: int = 0

    def document(self) -> object:
        next(self.stream)
        if isinstance(next(self.stream), events.StreamEndEvent):
            raise InputError.at("", "is empty")
        content = self.value(next(self.stream), ())
        next(self.stream)
        if not isinstance(event := next(self.stream), events.StreamEndEvent):
            raise _refusal(event, (), "holds a second document; keep one to a file")
        return content

    def value(self, event: Any, path: Path) -> object:
        if len(path) > MAX_DEPTH:
            raise _refusal(event, (), f"is nested deeper than the limit of {MAX_DEPTH} levels")
        self.lines.setdefault(path, event.start_mark.line + 1)
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                raise _refusal(event, path, f"the alias *{event.anchor} has no anchor before it")
            value, size = self.anchors[event.anchor]
            self.count(event, size)
            return value
        if event.tag and not str(event.tag).endswith(":str"):
            raise _refusal(event, path, "YAML tags are not supported")
        before = self.values
        self.count(event, 1)
        if isinstance(event, events.ScalarEvent):
            value = _scalar(event)
        elif isinstance(event, events.SequenceStartEvent):
            items = enumerate(self.until(events.SequenceEndEvent))
            value = [self.value(item, (*path, position)) for position, item in items]
        else:
            value = self.mapping(path)
        if event.anchor:
            self.anchors[event.anchor] = value, self.values - before
        return value

    def mapping(self, path: Path) -> dict[str, object]:
        content: dict[str, object] = {}
        for event in self.until(events.MappingEndEvent):
            if not isinstance(event, events.ScalarEvent):
                raise _refusal(event, path, "a key must be plain text")
            key = _text(event)
            place = (*path, key)
            if key in content:
                raise _refusal(event, place, f"duplicate key, first on line {self.lines[place]}")
            self.lines[place] = event.start_mark.line + 1
            content[key] = self.value(next(self.stream), place)
        return content

    def until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self.stream), end):
            yield event

    def count(self, event: Any, values: int) -> None:
        self.values += values
        if self.values > MAX_VALUES:
            message = f"holds more than the limit of {MAX_VALUES:,} values, aliases included"
            raise _refusal(event, (), message)


def _refusal(event: Any, path: Path, message: str) -> InputError:
    return InputError([Problem(spell(path), message, event.start_mark.line + 1)])
