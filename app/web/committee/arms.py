"""The arms as a page shows them: by name, or masked by letter."""

import hashlib
from dataclasses import dataclass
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
    return tuple(
        ShownArm(name, f"Arm {ascii_uppercase[i % 26] * (1 + i // 26)}", series_pen(i))
        for i, name in enumerate(names)
    )
