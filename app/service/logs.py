"""The log: one JSON object to a line, with no patient data and no result."""

import json
import logging
import traceback
from datetime import UTC, datetime
from typing import Any

logger = logging.getLogger("caraway")


class JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "message": record.getMessage().strip(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info and record.exc_info[1]:
            line["message"] += f": {_without_message(record.exc_info[1])}"
        return json.dumps(line)


LOG_CONFIG: dict[str, Any] = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"json": {"()": JsonLines}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {"caraway": {"level": "INFO"}, "uvicorn": {"level": "INFO"}},
}


def _without_message(error: BaseException) -> str:
    """An exception's message could quote a patient's data or an arm."""
    frames = "".join(traceback.format_tb(error.__traceback__))
    return f"{type(error).__name__}\n{frames.rstrip()}"


def log_fault(activity: str, error: BaseException) -> None:
    logger.error("%s failed with %s", activity, _without_message(error))
