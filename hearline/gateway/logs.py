"""The server's log on standard error: lines for people, or one JSON object a line."""

import json
import logging
from datetime import UTC, datetime

from hearline.gateway.settings import Log


class JsonFormatter(logging.Formatter):
    """A record's `call_id`, `logging_tag` and `fields` become members of their own."""

    def __init__(self, worker: int | None = None) -> None:
        super().__init__()
        self._worker = worker

    def format(self, record: logging.LogRecord) -> str:
        members = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "worker": self._worker,
            "call_id": getattr(record, "call_id", None),
            "logging_tag": getattr(record, "logging_tag", None) or None,
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
            "exception": self.formatException(record.exc_info) if record.exc_info else None,
        }
        return json.dumps({name: value for name, value in members.items() if value is not None})


def start_logging(settings: Log, worker: int | None = None) -> None:
    """A worker replaces the handler that it inherited."""
    handler = logging.StreamHandler()
    as_text = logging.Formatter("%(asctime)s %(levelname)s %(message)s")
    handler.setFormatter(JsonFormatter(worker) if settings.format == "json" else as_text)
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=worker is not None)
    logging.captureWarnings(True)
    logging.getLogger("hearline").setLevel(settings.level.upper())
