"""The telemetry of one loop, in InfluxDB. It writes by the API of version 2, and reads by InfluxQL."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any
from urllib.parse import parse_qsl, urlsplit

import requests

from hubloop.errors import InputError
from hubloop.formats import refuse_newer
from hubloop.transport.topics import escape, unescape
from hubloop_gateway.store import Metric, Reading, Rollup, StoreError, TelemetryStore

log = logging.getLogger(__name__)

VERSION = 1
_LINES_A_WRITE = 5000
_SECONDS_TO_CONNECT, _SECONDS_TO_ANSWER = 2, 20
_USAGE = "--telemetry: write http://HOST:PORT?org=ORG&bucket=BUCKET, with the token in HUBLOOP_TELEMETRY_TOKEN."


class InfluxStore(TelemetryStore):
    """Tags hold names as topics do, so none needs quoting."""

    def __init__(self, url: str, token: str | None, loop: str) -> None:
        super().__init__()
        try:
            parts = urlsplit(url)
            given, _ = dict(parse_qsl(parts.query)), parts.port
        except ValueError:
            raise InputError(_USAGE) from None
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.username:
            raise InputError(_USAGE)
        if given.keys() != {"org", "bucket"}:
            raise InputError(_USAGE)
        self._url, self._target, self._loop = f"{parts.scheme}://{parts.netloc}{parts.path.rstrip('/')}", given, loop
        self._session = requests.Session()
        self._session.headers.update({"Authorization": f"Token {token}"} if token else {})
        try:
            self._check_version()
        except BaseException:
            self._session.close()
            raise

    def _check_version(self) -> None:
        found = self._rows("SELECT LAST(version) FROM hubloop_about")
        if found:
            refuse_newer(f"The telemetry at {self._url}", int(found[0][1]), VERSION)
        # At every start, which also shows that the token may write.
        self._write([f"hubloop_about version={VERSION}"])

    def add(self, readings: Iterable[Reading]) -> None:
        lines = [f"readings,{_tags(self._loop, metric)} value={value!r} {at_ms}" for metric, at_ms, value in readings]
        with self._lock:
            self._write(lines)

    def metrics(self) -> list[Metric]:
        found: dict[Metric, None] = {}
        for (key,) in self._rows(f"SHOW SERIES FROM readings, rollups WHERE loop = '{self._loop}'"):
            found[_metric(dict(tag.split("=") for tag in key.split(",")[1:]))] = None
        return list(found)

    def readings(self, metric: Metric, start_ms: int, end_ms: int, most: int | None = None) -> list[tuple[int, float]]:
        query = f"SELECT value FROM readings {self._where(metric, start_ms, end_ms)}"
        return [(at_ms, float(value)) for at_ms, value in self._rows(query + (f" LIMIT {most}" if most else ""))]

    def of_cycle(self, end: int, seconds: int, *, meters_only: bool = False) -> dict[Metric, float]:
        kinds = [("MEAN", "=~", end * 1000), *[("LAST", "!~", (end + seconds) * 1000 - 1)] * (not meters_only)]
        found = {}
        for function, match, until_ms in kinds:
            where = f"{self._where(None, (end - seconds) * 1000, until_ms)} AND quantity {match} /_kw$/"
            for series in self._series(f"SELECT {function}(value) FROM readings {where} GROUP BY *"):
                if (metric := _metric(series["tags"])).is_meter or not meters_only:
                    found[metric] = float(series["values"][0][1])
        return found

    def close(self, *, erase: bool = False) -> None:
        """It is never erased: only a hub's own loop is kept here."""
        self._session.close()

    def _by_step(self, metric: Metric, start_ms: int, end_ms: int, step_ms: int) -> Iterable[tuple[int, float]]:
        function = "MEAN" if metric.is_power else "LAST"
        rows = self._rows(
            f"SELECT {function}(value) FROM readings {self._where(metric, start_ms, end_ms)} "
            f"GROUP BY time({step_ms}ms, {(start_ms + 1) % step_ms}ms) FILL(none)"
        )
        return [((at_ms - start_ms) // step_ms, float(value)) for at_ms, value in rows]

    def _rollups(self, metric: Metric, start_ms: int, end_ms: int) -> dict[int, Rollup]:
        rows = self._rows(f"SELECT {', '.join(Rollup._fields)} FROM rollups {self._where(metric, start_ms, end_ms)}")
        return {at_ms: Rollup(float(value), *map(int, rest)) for at_ms, value, *rest in rows}

    def _replace(self, metric: Metric, until_ms: int, rollups: Mapping[int, Rollup]) -> None:
        lines = []
        for at_ms, rollup in rollups.items():
            fields = ",".join(f"{name}={value!r}" for name, value in rollup._asdict().items())
            lines.append(f"rollups,{_tags(self._loop, metric)} {fields} {at_ms}")
        self._write(lines)
        self._rows(f"DELETE FROM readings {self._where(metric, 0, until_ms)}")

    def _forget_rollups(self, until_ms: int) -> None:
        self._rows(f"DELETE FROM rollups {self._where(None, 0, max(until_ms, 1))}")

    def _where(self, metric: Metric | None, start_ms: int, end_ms: int) -> str:
        tags = {"loop": self._loop} | (metric._asdict() if metric else {})
        terms = [f"\"{tag}\" = '{escape(name)}'" for tag, name in tags.items()]
        # InfluxDB's time ends in 2262.
        start_ms, end_ms = (min(each, 9 * 10**12) for each in (start_ms, end_ms))
        return f"WHERE {' AND '.join(terms)} AND time >= {start_ms + 1}ms AND time <= {end_ms}ms"

    def _write(self, lines: Sequence[str]) -> None:
        for first in range(0, len(lines), _LINES_A_WRITE):
            body = "\n".join(lines[first : first + _LINES_A_WRITE]).encode()
            answer = self._post("/api/v2/write", self._target | {"precision": "ms"}, body)
            if answer.status_code in (400, 422) and "partial write" in answer.text:
                # Such as what is older than the bucket keeps. It would be refused again, and hold up the rest.
                log.warning("InfluxDB refused some readings: %s", answer.text[:300])
            else:
                self._check(answer)

    def _rows(self, query: str) -> list[list[Any]]:
        return [row for series in self._series(query) for row in series.get("values", ())]

    def _series(self, query: str) -> Iterator[dict[str, Any]]:
        answer = self._post("/query", {"db": self._target["bucket"], "epoch": "ms"}, {"q": query})
        self._check(answer)
        try:
            results = answer.json()["results"]
        except (ValueError, KeyError, TypeError):
            raise StoreError(f"What answers at {self._url} is no InfluxDB.") from None
        for result in results:
            if "error" in result or result.get("partial"):
                raise StoreError(f"InfluxDB at {self._url} says: {result.get('error', 'the answer is cut short')}.")
            yield from result.get("series", ())

    def _post(self, path: str, parameters: Mapping[str, str], body: bytes | dict[str, str]) -> requests.Response:
        patience = _SECONDS_TO_CONNECT, _SECONDS_TO_ANSWER
        try:
            return self._session.post(self._url + path, body, params=parameters, timeout=patience)
        except requests.RequestException as error:
            raise StoreError(f"No answer from InfluxDB at {self._url} ({type(error).__name__}).") from error

    def _check(self, answer: requests.Response) -> None:
        if answer.status_code in (401, 403):
            raise StoreError(f"InfluxDB at {self._url} refuses the token in HUBLOOP_TELEMETRY_TOKEN.")
        if not answer.ok:
            raise StoreError(f"InfluxDB at {self._url} answers {answer.status_code}: {answer.text[:200].strip()}")


@lru_cache(100_000)
def _tags(loop: str, metric: Metric) -> str:
    return f"asset={escape(metric.asset)},loop={loop},member={escape(metric.member)},quantity={escape(metric.quantity)}"


def _metric(tags: Mapping[str, str]) -> Metric:
    return Metric(*(unescape(tags[name]) for name in Metric._fields))
