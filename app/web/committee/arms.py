"""The arms as a page shows them: by name, or masked by letter."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from string import ascii_uppercase

from app.charts import Pen, series_pen


@dataclass(frozen=True)
class ShownArm:
    name: str
    """For looking things up. Only `label` may be printed."""
    label: str
    pen: Pen


def named_arms(names: Sequence[str]) -> tuple[ShownArm, ...]:
    return tuple(ShownArm(name, name, series_pen(i)) for i, name in enumerate(names))


def masked_arms(names: Sequence[str], key: str, noun: str = "Arm") -> tuple[ShownArm, ...]:
    """Shuffled by `key`, so that neither letter, place nor pen tells which is the control."""
    names = sorted(names, key=lambda name: hashlib.sha256(f"{key}{name}".encode()).digest())
    # If the protocol has an arm called B, a masked "Arm B" would be taken for it.
    taken = set(re.findall(r"[A-Z]+", " ".join(names).upper()))
    codes = (letter * length for length in count(1) for letter in ascii_uppercase)
    free = (code for code in codes if code not in taken)
    return tuple(
        ShownArm(name, f"{noun} {next(free)}", series_pen(i)) for i, name in enumerate(names)
    )
