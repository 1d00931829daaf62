"""HTTP as every provider needs it: time-outs, retries, limits, and messages that hold no key."""

import logging
import os
import re
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from urllib.parse import quote_plus, urlsplit

import requests

from hubloop.transport.addresses import is_loopback

_MOST_BYTES = 8_000_000
_LONGEST_BAN_SECONDS = 86_400


class ProviderError(Exception):
    """Why there is no answer, in words that follow the provider's name."""

    def __init__(self, message: str, wait_seconds: float = 0.0) -> None:
        super().__init__(message)
        self.wait_seconds = wait_seconds
        """How long to leave the provider alone, if it or its rules say so."""


@dataclass(frozen=True)
class Access:
    """How to reach a provider. It comes from the service's environment, never from a request."""

    url: str
    key: str = field(default="", repr=False)
    timeout_seconds: float = 20.0
    pauses_seconds: tuple[float, ...] = (1.0, 4.0)
    """Before each further attempt."""

    @classmethod
    def from_environment(cls, provider: str, url: str, timeout_seconds: float = 20.0) -> "Access":
        """From HUBLOOP_<provider>_URL, which replaces `url`, and HUBLOOP_<provider>_KEY."""
        url = os.environ.get(f"HUBLOOP_{provider}_URL") or url
        return cls(url.rstrip("/"), os.environ.get(f"HUBLOOP_{provider}_KEY", "").strip(), timeout_seconds)

    def without_key(self, text: str) -> str:
        """A provider's own words, made fit for a note."""
        for form in (self.key, quote_plus(self.key)) if self.key else ():
            text = text.replace(form, "…")
        return " ".join(text.split())[:200]


def get(
    access: Access,
    path: str,
    query: Mapping[str, str],
    reason: Callable[[bytes], str],
    headers: Mapping[str, str] | None = None,
) -> bytes:
    """The body of a good answer. `reason` reads the provider's explanation from a bad one.

    Only a broken connection and a server's fault are tried again. A refusal would be repeated, and counts against the
    quota.
    """
    failure = ""
    for pause in (0.0, *access.pauses_seconds):
        time.sleep(pause)
        try:
            status, retry_after, body = _request(access, path, query, headers or {})
        except (requests.RequestException, ValueError) as error:
            # The error's own text holds the address, and so the key.
            slow = isinstance(error, requests.Timeout) or "timed out" in str(error)
            failure = f"gave no answer within {access.timeout_seconds:g} s" if slow else "cannot be reached"
            continue
        if status == 200:
            return body
        explanation = access.without_key(reason(body))
        failure = f"answered HTTP {status}" + (f" ({explanation})" if explanation else "")
        if retry_after.isdecimal():
            raise ProviderError(failure, min(float(retry_after), _LONGEST_BAN_SECONDS))
        if status < 500:
            raise ProviderError(failure, 3600)
    raise ProviderError(failure)


def _request(access: Access, path: str, query: Mapping[str, str], headers: Mapping[str, str]) -> tuple[int, str, bytes]:
    deadline = time.monotonic() + access.timeout_seconds
    with requests.Session() as session:
        session.trust_env = not is_loopback(urlsplit(access.url).hostname or "")
        # A redirect could carry the key to another host.
        with session.get(
            access.url + path,
            params=query,
            headers={"User-Agent": "hubloop", **headers},
            timeout=access.timeout_seconds,
            allow_redirects=False,
            stream=True,
        ) as response:
            body = bytearray()
            for chunk in response.iter_content(4096):
                body += chunk
                if len(body) > _MOST_BYTES:
                    raise ProviderError(f"sent more than {_MOST_BYTES // 1_000_000} MB")
                if time.monotonic() > deadline:
                    raise requests.Timeout
            return response.status_code, response.headers.get("Retry-After", ""), bytes(body)


def _hide_keys(record: logging.LogRecord) -> bool:
    record.msg, record.args = re.sub(r"(apikey|securityToken)=[^&\s]+", r"\1=…", record.getMessage()), ()
    return True


# These log each request's address.
for _name in ("urllib3.connectionpool", "urllib3.connection"):
    logging.getLogger(_name).addFilter(_hide_keys)
