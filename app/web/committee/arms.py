"""The arms as a page shows them: by name, or masked by letter."""

import hashlib
import re
from dataclasses import dataclass
from itertools import count
from string import ascii_uppercase

from app.charts import Pen, series_pen
from app.protocol import Protocol


@dataclass(frozen=True)
class ShownArm:
    name: str
    """For looking things up. Only `label` may be printed."""
    label: str
    pen: Pen


def named_arms(protocol: Protocol) -> tuple[ShownArm, ...]:
    return tuple(ShownArm(name, name, series_pen(i)) for i, name in enumerate(protocol.arm_names))


def masked_arms(protocol: Protocol, key: str) -> tuple[ShownArm, ...]:
    """Shuffled by `key`, so that neither letter, place nor pen tells which is the control."""
    names = sorted(protocol.arm_names, key=lambda n: hashlib.sha256(f"{key}{n}".encode()).digest())
    # If the protocol has an arm called B, a masked "Arm B" would be taken for it.
    taken = set(re.findall(r"[A-Z]+", " ".join(names).upper()))
    codes = (letter * length for length in count(1) for letter in ascii_uppercase)
    free = (code for code in codes if code not in taken)
    return tuple(ShownArm(name, f"Arm {next(free)}", series_pen(i)) for i, name in enumerate(names))
