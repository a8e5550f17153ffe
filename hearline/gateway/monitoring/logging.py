"""The server's log on standard error: lines for people, or one JSON object a line."""

import json
import logging
import os
import sys
import threading
from datetime import UTC, datetime

from hearline.gateway.config.settings import Log

log = logging.getLogger(__name__)


class JsonFormatter(logging.Formatter):
    """A record's `call_id`, `channel`, `logging_tag` and `fields` become members of their own."""

    def __init__(self, worker: int | None = None) -> None:
        super().__init__()
        self._worker = worker

    def format(self, record: logging.LogRecord) -> str:
        members = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "worker": self._worker,
            "call_id": getattr(record, "call_id", None),
            "channel": getattr(record, "channel", None) or None,
            "logging_tag": getattr(record, "logging_tag", None) or None,
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
            "exception": self.formatException(record.exc_info) if record.exc_info else None,
        }
        return json.dumps({name: value for name, value in members.items() if value is not None})


class DroppingHandler(logging.Handler):
    """Writes to a descriptor that does not block, and counts the lines for which it has no room."""

    def __init__(self, descriptor: int) -> None:
        super().__init__()
        self.dropped = 0
        self._reported = 0
        self._descriptor = descriptor
        self._is_mid_line = False

    def emit(self, record: logging.LogRecord) -> None:
        try:
            lines = [self.format(record)]
        except Exception:
            lines = [self._format_own(logging.ERROR, f"a log line of {record.name} cannot be formatted")]
        if unreported := self.dropped - self._reported:
            notice = f"{unreported} log lines were dropped: standard error was not being read"
            lines.insert(0, self._format_own(logging.WARNING, notice))
        if self._write("\n".join(lines) + "\n"):
            self._reported = self.dropped
        else:
            self.dropped += 1

    def _format_own(self, level: int, message: str) -> str:
        return self.format(logging.LogRecord(log.name, level, __file__, 0, message, None, None))

    def _write(self, text: str) -> bool:
        data = b"\n" * self._is_mid_line + text.encode(errors="backslashreplace")
        try:
            # A pipe takes up to 4 KiB whole or not at all. A longer line may be cut.
            self._is_mid_line = os.write(self._descriptor, data) < len(data)
        except OSError:
            return False
        return not self._is_mid_line


def dropped_lines() -> int:
    """Of this process."""
    return sum(each.dropped for each in logging.root.handlers if isinstance(each, DroppingHandler))


def start_logging(settings: Log, worker: int | None = None) -> None:
    """A worker replaces the handler that it inherited."""
    handler = DroppingHandler(2)
    as_text = logging.Formatter("%(asctime)s %(levelname)s %(message)s")
    handler.setFormatter(JsonFormatter(worker) if settings.format == "json" else as_text)
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=worker is not None)
    logging.captureWarnings(True)
    logging.getLogger("hearline").setLevel(settings.level.upper())
    threading.excepthook = lambda fault: log.error("a thread failed", exc_info=fault.exc_value)
    sys.unraisablehook = lambda fault: log.error("an exception was ignored", exc_info=fault.exc_value)
