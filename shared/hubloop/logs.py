"""A service's log: a line of JSON or of text for each event, without secrets.

`log.info("…", extra={"fields": {"run": run_id}})` adds fields to the JSON.
"""

import json
import logging
import re
from datetime import UTC, datetime

from hubloop.access.credentials import TOKEN_PATTERN

_HIDDEN = "***"
_SECRETS = re.compile(rf"{TOKEN_PATTERN}|(?<=://)([^/\s:@]*:)[^\s/]+(?=@)|(?i:((?:password|token|api_key)=))[^\s&'\"]+")
_known_secrets: set[str] = set()


def keep_secret(secret: str | None) -> None:
    """From now on, this process hides `secret` wherever it is logged. Hiding a short one would garble the text."""
    if secret and len(secret) >= 8:
        _known_secrets.add(secret)


def without_secrets(text: str) -> str:
    for secret in sorted(_known_secrets, key=len, reverse=True):
        text = text.replace(secret, _HIDDEN)
    return _SECRETS.sub(lambda found: (found[1] or found[2] or "") + _HIDDEN, text)


class TextLines(logging.Formatter):
    def __init__(self) -> None:
        super().__init__("%(asctime)s %(levelname)s %(name)s: %(message)s")

    def format(self, record: logging.LogRecord) -> str:
        return without_secrets(super().format(record))


class JsonLines(logging.Formatter):
    def __init__(self, service: str) -> None:
        super().__init__()
        self._service = service

    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "service": self._service,
            "logger": record.name,
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        plain = {key: value if isinstance(value, int) else without_secrets(str(value)) for key, value in line.items()}
        return json.dumps(plain)


def start_logging(formatter: logging.Formatter, *handlers: logging.Handler, force: bool = False) -> None:
    """To standard error. With `force`, in place of whatever was set up before."""
    (stream := logging.StreamHandler()).setFormatter(formatter)
    logging.basicConfig(level=logging.INFO, handlers=[stream, *handlers], force=force)
