"""`caraway restore`: makes a new SQLite database from a backup."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer


def restore(file: Annotated[Path, typer.Argument(help="A file from `caraway backup`.")]) -> None:
    """Restore a backup to CARAWAY_DATABASE_URL, which must not exist. Enrolment is paused."""
    from app.service.runtime import Runtime
    from app.service.settings import read_settings
    from app.service.storage.backups import copy_of, sqlite_file
    from app.service.storage.database import Database, explaining_faults
    from app.service.storage.migrate import migrate
    from app.service.trials.restoring import pause_after_restore

    settings = read_settings()
    target = sqlite_file(settings.database_url)
    with (
        copy_of(file, target) as copy,
        closing(Database(f"sqlite:///{copy}")) as database,
        explaining_faults(database),
    ):
        migrate(database)
        trials = pause_after_restore(Runtime(settings, database))
    print(f"Restored {target}.")
    for trial in trials:
        print(f"  {trial.id}: {trial.enrolled:,} enrolled, {trial.status}")
    if any(trial.status == "paused" for trial in trials):
        print("Import the patients randomized since the backup; then the DSMB can resume.")
