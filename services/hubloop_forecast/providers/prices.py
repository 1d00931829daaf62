"""The day-ahead prices that have been published: from ENTSO-E, and from files dropped into a folder."""

import hashlib
import os
from functools import partial
from pathlib import Path

import numpy as np

from hubloop.community.forecasting import DayAheadPrices
from hubloop.community.schema import Community
from hubloop.errors import InputError
from hubloop.series.options import ReadOptions
from hubloop.series.reading import read
from hubloop.series.series import Series
from hubloop.times import DAY, HOUR, day_span, local, local_text
from hubloop_forecast.providers import entsoe, store
from hubloop_forecast.providers.timetable import Timetable
from hubloop_forecast.providers.web import Access, ProviderError
from hubloop_forecast.record import KEPT_DAYS
from hubloop_forecast.weather import overlaid, trimmed

# A file that changed more lately than this may be half written.
_SETTLING_SECONDS = 2
_FARTHEST_AHEAD = 400 * DAY


class PriceFeed:
    """A dropped file overrules ENTSO-E, and a later file an earlier one. Removing a file withdraws its prices."""

    def __init__(
        self, section: DayAheadPrices, community: Community, folder: Path | None = None, access: Access | None = None
    ) -> None:
        self._section, self._community = section, community
        self._access = access or entsoe.default_access()
        self._timetable = Timetable("ENTSO-E", HOUR // 4)
        zone = hashlib.sha256(f"{section.bidding_zone} {community.currency}".encode()).hexdigest()[:12]
        self._path = folder / f"prices_{zone}.json" if folder and section.bidding_zone else None
        chosen = os.environ.get("HUBLOOP_PRICES_FOLDER")
        self._drop = Path(chosen) if chosen else folder / "prices" if folder else None
        if folder and not chosen:
            (folder / "prices").mkdir(exist_ok=True)
        self._fetched = store.restore(self._path)[0].get("prices")
        self._files: dict[tuple[int, Path], Series | str] = {}
        self._now = 0
        self.published: Series | None = self._fetched

    def poll(self, now: int) -> bool:
        """True if the prices have changed."""
        self._now = now
        if not (self._ask(now) | self._read_files(now)):
            return False
        published = self._fetched
        for _, content in sorted(self._files.items(), key=lambda item: item[0]):
            published = published if isinstance(content, str) else overlaid(published, content)
        self.published = published
        return True

    def notes(self, timezone: str) -> list[str]:
        notes = [*self._timetable.notes(timezone), *(text for text in self._files.values() if isinstance(text, str))]
        until = _known_until(self.published)
        if self._timetable.is_down or until <= self._now:
            reach = f"end at {local_text(until, timezone)}" if until else "are missing"
            notes.append(f"The published prices of '{self._section.series}' {reach}. Later ones are forecast.")
        return notes

    def _ask(self, now: int) -> bool:
        zone = self._community.timezone
        tomorrow_ends = day_span(local(now, zone).date(), zone, 2)[1]
        # The market's day ends at midnight in central Europe, up to two hours from the community's.
        if not self._section.bidding_zone or _known_until(self._fetched) >= tomorrow_ends - 2 * HOUR:
            return False
        for period in (
            periods := self._timetable.ask(now, partial(self._fetch, self._section.bidding_zone, now)) or []
        ):
            self._fetched = trimmed(overlaid(self._fetched, period), now - KEPT_DAYS * DAY)
        if periods and self._fetched:
            store.save(self._path, {"prices": self._fetched})
        return bool(periods)

    def _fetch(self, zone: str, now: int) -> list[Series]:
        periods = entsoe.fetch(self._access, zone, self._community.currency, now)
        if any(abs(period.start - now) > 30 * DAY or np.isinf(period.values).any() for period in periods):
            raise ProviderError("sent other prices than were asked for")
        return periods

    def _read_files(self, now: int) -> bool:
        if self._drop is None:
            return False
        try:
            paths = [path for path in self._drop.iterdir() if path.is_file() and not path.name.startswith((".", "~"))]
            found = [(path.stat().st_mtime_ns, path) for path in paths]
        except OSError as error:
            files: dict[tuple[int, Path], Series | str] = {
                (0, self._drop): f"Cannot read {self._drop}: {error.strerror}."
            }
        else:
            settled = [key for key in found if not 0 <= now + 1 - key[0] / 1e9 < _SETTLING_SECONDS]
            files = {key: self._files.get(key) or self._read(key[1], now) for key in settled}
        changed, self._files = files.keys() != self._files.keys(), files
        return changed

    def _read(self, path: Path, now: int) -> Series | str:
        """Its prices, or a note on why there are none."""
        currency, options = self._community.currency, ReadOptions(column=self._section.column, unit=self._section.unit)
        try:
            prices = read(path, options, self._community.timezone).series(currency)
        except InputError as error:
            return f"The dropped file {path.name} was not used. {error}"
        if prices.unit != f"{currency}/kWh":
            stated = f"is in {prices.unit}" if prices.unit else "states no unit, so give `forecast.prices.unit`"
            return f"The dropped file {path.name} was not used. It must hold prices in {currency}, and it {stated}."
        if prices.end < now - KEPT_DAYS * DAY or prices.end > now + _FARTHEST_AHEAD:
            ending = local_text(prices.end, self._community.timezone)
            return f"The dropped file {path.name} was not used. It ends at {ending}, more than a year from now."
        return trimmed(prices, now - KEPT_DAYS * DAY)


def _known_until(prices: Series | None) -> int:
    if prices is None or not np.isfinite(prices.values).any():
        return 0
    return int(prices.starts[np.isfinite(prices.values)][-1]) + prices.step_seconds
