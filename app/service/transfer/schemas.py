from app.service.http.fields import Reply, example


class ImportSummary(Reply):
    model_config = example(
        dry_run=False,
        rows=602,
        patients_added=602,
        outcomes_added=602,
        outcomes_corrected=0,
        draws_added=0,
        sites_added=["north"],
        warnings=[],
    )

    dry_run: bool
    """If true, nothing was stored, and the counts say what would be."""
    rows: int
    patients_added: int
    outcomes_added: int
    """Interim measurements and further follow-up included."""
    outcomes_corrected: int
    draws_added: int
    sites_added: list[str]
    warnings: list[str]
