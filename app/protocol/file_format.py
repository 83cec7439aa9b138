"""Settings that settle what a data file leaves ambiguous."""

from typing import Literal

from app.protocol.section import Section


class FileFormat(Section):
    decimal: Literal[".", ","] | None = None
    """The decimal mark, for a file whose numbers do not show it."""
