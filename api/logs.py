"""The server's log: one JSON object to a line. No URL, body or error message goes in, since any may hold a name."""

import json
import logging
import traceback
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

_log = logging.getLogger("hostbank")


def info(event: str, **fields: object) -> None:
    _log.info(event, extra={"fields": fields})


def error(event: str, **fields: object) -> None:
    _log.error(event, extra={"fields": fields})


def failure_fields(failure: BaseException) -> dict[str, Any]:
    """Its type, and where it was raised."""
    frames = traceback.extract_tb(failure.__traceback__)[-12:]
    places = [f"{'/'.join(Path(frame.filename).parts[-2:])}:{frame.lineno} {frame.name}" for frame in frames]
    return {"error": type(failure).__name__, "where": places}


class JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        line = {"time": time, "level": record.levelname.lower(), "event": str(record.msg).strip()}
        line |= getattr(record, "fields", {})
        if record.exc_info and record.exc_info[1]:
            line |= failure_fields(record.exc_info[1])
        return json.dumps(line)


def log_to_standard_error(requests: bool = True) -> None:
    """Other libraries' warnings take the same form, without their arguments."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonLines())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    _log.setLevel(logging.INFO if requests else logging.WARNING)
