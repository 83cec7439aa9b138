"""What every part of a protocol or scenario shares: strict keys, scalar types, located errors."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
)
from pydantic_core import ErrorDetails

from app.errors import InputError, Problem, suggestion

Path = tuple[str | int, ...]


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )


SectionT = TypeVar("SectionT", bound=Section)


class Mistake(ValueError):
    """Raised in a validator to blame a key below the section being checked."""

    def __init__(self, message: str, *path: str | int) -> None:
        super().__init__(message)
        self.path = path


def as_text(value: object) -> object:
    """Levels and arm names are text, so that 1, 1.0 and "1" are one level."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value) if isinstance(value, int | float) else value


def _printable(text: str) -> str:
    if any(ord(character) < 32 or 0xD800 <= ord(character) <= 0xDFFF for character in text):
        raise ValueError("must not hold line breaks or control characters")
    return text


def _trimmed(text: str) -> str:
    if text != text.strip():
        raise ValueError(f"'{text}' must not begin or end with a space")
    return text


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    return value


Text = Annotated[str, Field(max_length=500), AfterValidator(_printable)]
Label = Annotated[
    str,
    Field(min_length=1, max_length=100),
    AfterValidator(_printable),
    AfterValidator(_trimmed),
    BeforeValidator(as_text, json_schema_input_type=str | float | bool),
]
Number = Annotated[float, BeforeValidator(_not_boolean)]
Whole = Annotated[int, BeforeValidator(_not_boolean)]
Fraction = Annotated[float, Field(gt=0, lt=1)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_not_boolean)]
Count = Annotated[int, Field(ge=1, le=10_000_000), BeforeValidator(_not_boolean)]


def require_distinct(names: Iterable[str], *path: str | int) -> None:
    seen: set[str] = set()
    for position, name in enumerate(names):
        if name in seen:
            raise Mistake(f"'{name}' is listed twice", *path, position)
        seen.add(name)


def require_known(name: str, known: Iterable[str], kind: str, *path: str | int) -> None:
    names = list(known)
    if name not in names:
        raise Mistake(f"'{name}' is not {kind}; {suggestion(name, names)}", *path)


def require_range(low: float | None, high: float | None) -> None:
    if low is not None and high is not None and low >= high:
        raise Mistake(f"max ({high:g}) must be above min ({low:g})", "max")


def spell(path: Path) -> str:
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in path).lstrip(".")


def locate(path: Path, message: str, lines: Mapping[Path, int]) -> Problem:
    """A problem at `path`, on the line of the nearest key that the file holds."""
    known = (path[:length] for length in range(len(path), 0, -1))
    return Problem(spell(path), message, next((lines[key] for key in known if key in lines), None))


def validate(
    section: type[SectionT], content: object, lines: Mapping[Path, int] | None = None
) -> SectionT:
    """Build a section, or raise InputError with the path of each mistake."""
    try:
        return section.model_validate(content)
    except ValidationError as error:
        details = error.errors()
        failed = {detail["loc"][:-1] for detail in details}
        raise InputError(
            locate(*_explain(section, detail), lines or {})
            for detail in details
            # A list whose items failed is also reported as too short, which misleads.
            if not (detail["type"] == "too_short" and _holds_any(detail["loc"], failed))
        ) from None


def json_schema(section: type[Section]) -> dict[str, Any]:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return dialect | section.model_json_schema()


def _holds_any(path: Path, others: Iterable[Path]) -> bool:
    return any(other[: len(path)] == path for other in others)


def _explain(root: type[Section], detail: ErrorDetails) -> tuple[Path, str]:
    path: Path = tuple(key for key in detail["loc"] if key != "[key]")
    context = detail.get("ctx", {})
    match detail["type"]:
        case "value_error":
            cause = context["error"]
            return path + getattr(cause, "path", ()), str(cause)
        case "extra_forbidden":
            return path, f"unknown key; {suggestion(str(path[-1]), _keys_at(root, path[:-1]))}"
        case "missing":
            return path, "is required"
        case "model_type" | "dict_type":
            return path, "must be a mapping of keys to values"
        case "tuple_type":
            return path, "must be a list"
        case "too_short":
            return path, f"needs at least {context['min_length']} entries"
        case "too_long":
            return path, f"takes at most {context['max_length']} entries"
    message = detail["msg"].replace("Input should", "must").replace("String should", "must")
    given = detail["input"]
    shown = f", not {ascii(given)[:60]}" if isinstance(given, str | int | float) else ""
    return path, message + shown


def _keys_at(section: type[Section], path: Path) -> list[str]:
    for key in path:
        if isinstance(key, str) and key in section.model_fields:
            section = _section_in(section.model_fields[key].annotation) or section
    return list(section.model_fields)


def _section_in(annotation: Any) -> type[Section] | None:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)
