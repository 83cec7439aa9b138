"""Gathers what is wrong with a file, so that one reply lists it all."""

from dataclasses import dataclass, field

from app.errors import InputError, Problem

MAX_LISTED = 50


@dataclass
class Problems:
    listed: list[Problem] = field(default_factory=list)
    unlisted: int = 0

    def add(self, column: str, message: str, line: int | None = None) -> None:
        if len(self.listed) < MAX_LISTED:
            self.listed.append(Problem(column[:100], message, line or None))
        else:
            self.unlisted += 1

    def refuse_if_any(self) -> None:
        if self.listed:
            rest = [Problem("", f"and {self.unlisted:,} more")] if self.unlisted else []
            raise InputError([*self.listed, *rest])
