"""Runs the analyses that are due, holding no lock while it computes."""

import sqlalchemy as sa

from app.service.analyses.cuts import take_cut
from app.service.analyses.leases import lease
from app.service.analyses.recording import is_overtaken, record_analysis, record_failure
from app.service.analyses.schedule import due_occasion
from app.service.analyses.tables import analysis_backlog
from app.service.audit.ledger import SERVICE, open_ledger
from app.service.logs import log_fault
from app.service.runtime import Runtime
from app.service.storage.database import UNAVAILABLE
from app.service.trials.state import Trial, read_trial
from app.service.trials.tables import trials

_MAY_BE_DUE = trials.select().where(
    (trials.c.status == "follow_up") | sa.exists().where(analysis_backlog.c.trial_id == trials.c.id)
)


def due_trials(runtime: Runtime) -> list[str]:
    with runtime.database.read() as connection:
        rows = connection.execute(_MAY_BE_DUE).mappings().all()
        return [
            row["id"] for row in rows if due_occasion(connection, Trial(**row), runtime.clock())
        ]


def run_due_analyses(runtime: Runtime) -> None:
    """One for each trial that is due, so that a busy trial cannot starve the others."""
    for trial_id in due_trials(runtime):
        try:
            with lease(runtime, trial_id) as held:
                if held:
                    _analyze(runtime, trial_id)
        except UNAVAILABLE:
            raise
        except Exception as error:
            # One damaged trial must not hold up the rest.
            log_fault(f"the analysis of {trial_id}", error)


def _analyze(runtime: Runtime, trial_id: str) -> None:
    with runtime.database.read() as connection:
        trial, now = read_trial(connection, trial_id), runtime.clock()
        if (occasion := due_occasion(connection, trial, now)) is None:
            return
        cut = take_cut(connection, trial, occasion, now)
    try:
        result = cut.analyze()
    except Exception as error:
        log_fault(f"the analysis of {trial_id}", error)
        with open_ledger(runtime, trial_id, SERVICE) as ledger:
            if not is_overtaken(trial, ledger.trial):
                record_failure(ledger, cut, trial.audit_sequence, error)
        return
    with open_ledger(runtime, trial_id, SERVICE) as ledger:
        if is_overtaken(trial, ledger.trial):
            # Nobody has seen this result. The backlog still stands, so it is computed afresh.
            ledger.has_new_work = True
        else:
            record_analysis(ledger, cut, trial.audit_sequence, result)
