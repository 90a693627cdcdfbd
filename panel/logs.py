"""Logs as one JSON object a line. They never hold a message's text, a token or a secret address."""

import json
import logging
import re
import traceback
from datetime import UTC, datetime
from typing import Any

_SECRET = re.compile(r"\bpk_[\w-]+|(?<=://)[^/\s]+(?=@)|(?<=\?)\S*=\S*")


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry: dict[str, Any] = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "process": record.process,
            "message": _SECRET.sub("…", _message(record)),
        }
        if record.exc_info and record.exc_info[1]:
            entry["error"] = _described(record.exc_info[1])
        return json.dumps(entry, ensure_ascii=False)


def _message(record: logging.LogRecord) -> str:
    if match := getattr(getattr(record, "request", None), "resolver_match", None):  # A path may be a secret.
        return f"{getattr(record, 'status_code', '')} {match.route}"
    if isinstance(record.args, dict) and "exc" in record.args:  # Celery quotes the exception.
        return str(record.msg) % {**record.args, "exc": "see error"}
    return record.getMessage()


def _described(error: BaseException) -> dict[str, Any]:
    """An exception's text may quote a row or a request, so it is kept only for faults of the surroundings."""
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    diagnosis = getattr(error.__cause__, "diag", None)
    is_harmless = type(error).__name__ in ("OperationalError", "ImproperlyConfigured") or isinstance(
        error, ConnectionError
    )
    return {
        "type": type(error).__name__,
        "detail": str(error).partition("\n")[0]
        if is_harmless
        else diagnosis and (diagnosis.constraint_name or diagnosis.sqlstate),
        "stack": [f"{each.filename}:{each.lineno} {each.name}" for each in traceback.extract_tb(error.__traceback__)],
    }
