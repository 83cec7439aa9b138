from datetime import datetime
from typing import Self

from pydantic import StrictBool, model_validator

from app.engine import Analysis, Occasion
from app.protocol.section import Mistake
from app.service.http.fields import Body, OptionalReason, Reply, example
from app.service.storage.schema import Row


class AnalysisView(Analysis):
    formal_look: bool
    recorded_at: datetime
    cut_at: datetime
    cut_sequence: int
    """The data is that of the audit trail up to this event."""
    protocol_version: int
    design_version: int
    """The design in force when the data was cut."""
    software_version: str

    @classmethod
    def of(cls, row: Row) -> Self:
        return cls.model_validate({**row, **row["result"], "formal_look": row["is_look"]})


class AnalysisRequest(Body):
    model_config = example(reason="For Tuesday's meeting")

    final: StrictBool = False
    """End follow-up now, and count the primary outcomes that are still owed as missing."""
    reason: OptionalReason = None

    @model_validator(mode="after")
    def _final_has_a_reason(self) -> Self:
        if self.final and self.reason is None:
            raise Mistake("a final analysis ahead of the last outcome needs a reason", "reason")
        return self


class AnalysisQueued(Reply):
    number: int
    """The request is met once the trial shows no analysis pending, by this analysis or a later."""


class AnalysisFailure(Reply):
    recorded_at: datetime
    occasion: Occasion
    cut_sequence: int
    message: str
    software_version: str
