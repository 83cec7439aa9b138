from datetime import datetime

from pydantic import StrictBool

from app.service.http.fields import Body, Identifier, Name, Reasoned, Reply, example


class NewSite(Body):
    model_config = example(id="north", name="North General Hospital")

    id: Identifier
    name: Name | None = None
    """The id, unless given."""


class SiteChange(Reasoned):
    model_config = example(suspended=True, reason="Pharmacy fridge failed")

    suspended: StrictBool
    """A suspended site cannot randomize. It still reports outcomes."""


class SiteView(Reply):
    id: str
    name: str
    suspended: bool


class Completeness(Reply):
    """One outcome. Each randomized patient is in exactly one of the counts."""

    name: str
    reported: int = 0
    missing: int = 0
    """Declared missing."""
    awaiting: int = 0
    """Still in follow-up: not yet due, or a time to event that goes on."""
    due: int = 0
    """Not reported; follow-up is over, but the days of grace are not."""
    overdue: int = 0
    not_ordered: int = 0
    """A costly outcome that the draw waived."""


class Counts(Reply):
    enrolled: int
    withdrawn: int
    randomized_in_error: int
    unmatched: int
    """Units of a pair-matched trial that found no match. They owe no outcome."""
    outcomes: list[Completeness]


class SiteProgress(Counts, SiteView):
    pass


class Progress(Counts):
    """Pooled over arms. Patients imported without a site are in the totals only."""

    as_of: datetime
    sites: list[SiteProgress]
