import json
import logging

import pytest

from hubloop.logs import JsonLines, TextLines, keep_secret, without_secrets

TOKEN = "hl_" + "x" * 43


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        (f"Bearer {TOKEN}.", "Bearer ***."),
        ("at postgresql://me:p@ss:word@host:5432/db", "at postgresql://me:***@host:5432/db"),
        ("https://host/api?securityToken=abc&a=1", "https://host/api?securityToken=***&a=1"),
        ("http://host:8086/a@b and me@host", "http://host:8086/a@b and me@host"),
    ],
)
def test_secrets_are_hidden_by_their_shape(text, shown):
    assert without_secrets(text) == shown


def test_a_line_has_its_fields_and_no_secret_anywhere():
    keep_secret(secret := 'a "quoted" secret')
    error = ValueError(secret)
    record = logging.LogRecord("a.b", logging.ERROR, "", 0, "two\nlines %s", (secret,), (ValueError, error, None))
    record.fields = {"cycle": 900, "header": TOKEN}
    line = json.loads(text := JsonLines("market").format(record))
    assert "\n" not in text
    assert line.pop("time").endswith("+00:00")
    assert line == {
        "level": "error",
        "service": "market",
        "logger": "a.b",
        "message": "two\nlines ***",
        "cycle": 900,
        "header": "***",
        "traceback": "ValueError: ***",
    }
    assert secret not in TextLines().format(record)
