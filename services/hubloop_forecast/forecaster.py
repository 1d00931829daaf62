"""The forecasts of one series."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hubloop.arrays import Floats
from hubloop.times import DAY, HOUR, local_text
from hubloop.transport.forecasts import Forecast
from hubloop_forecast import priors
from hubloop_forecast.cleaning import cleaned
from hubloop_forecast.frame import LOOKBACK_DAYS, Signal, Surroundings
from hubloop_forecast.kinds import Kind
from hubloop_forecast.learning import Knowledge, learn, unlearnt
from hubloop_forecast.locality import Locality
from hubloop_forecast.predicting import Question, predict
from hubloop_forecast.record import Record
from hubloop_forecast.subjects import Subject

# With neither readings nor a weather forecast: the shares of a clear sky, and of a turbine's rating, to expect.
_USUAL_CLEARNESS = 0.6
_USUAL_WIND = 0.25
# More energy than this between sunset and sunrise is no meter's noise: the place or the time zone is wrong.
_MOST_AT_NIGHT = 0.05


@dataclass(frozen=True, eq=False)
class _State:
    knowledge: Knowledge
    clear_sky: Signal | None
    ceiling: float


class Forecaster:
    """`peers` gives the typical day of the other series of a kind, as known at an origin."""

    def __init__(
        self, subject: Subject, locality: Locality, peers: Callable[[Kind, int], Floats | None] = lambda *_: None
    ) -> None:
        self.subject = subject
        self.record = Record(subject.history)
        self._locality = locality
        self._peers = peers
        self._state: _State | None = None
        self._learnt_cells = 0

    def is_due(self, origin: int) -> bool:
        """Whether it is time to `learn`."""
        if (state := self._state) is None or origin < state.knowledge.as_of or state.knowledge.is_due(origin):
            return True
        driver = self._locality.driver(self.subject)
        gained_weather = bool(driver and driver.latest) != bool(state.knowledge.informed)
        return gained_weather or self._has_gained_history(state.knowledge)

    def learn(self, origin: int, with_trees: bool) -> None:
        """Safe beside `forecast`, which goes on with what was known until this is done."""
        earlier = self._state.knowledge if self._state else None
        if earlier and self._has_gained_history(earlier):
            earlier = None
        clear_sky, ceiling = self._bounds(origin)
        around = self._surroundings(origin, clear_sky, ceiling)
        known = self.record.count_before(origin)
        knowledge = learn(self.record, self.subject.kind, around, origin, with_trees, earlier)
        self._state, self._learnt_cells = _State(knowledge, clear_sky, ceiling), known

    def forecast(self, question: Question) -> Forecast:
        """From what has been learnt. If that is nothing, or comes from after the origin, from the plain models."""
        state, origin, kind = self._state, question.origin, self.subject.kind
        if state is None or origin < state.knowledge.as_of:
            around = self._surroundings(origin, *self._bounds(origin))
            knowledge = unlearnt(self.record, kind, around, origin)
        else:
            around, knowledge = self._surroundings(origin, state.clear_sky, state.ceiling), state.knowledge
        found = predict(self.record, kind, around, knowledge, question, zlib.crc32(self.subject.name.encode()))
        return self._locality.with_published(self.subject, found, question)

    def notes(self, origin: int) -> list[str]:
        name, source, span = self.subject.name, self.subject.source, self.record.span_before(origin)
        notes = []
        if span is None:
            notes.append(f"'{name}' has no readings yet, so its forecast comes from {self._prior(origin)[0]}.")
        elif origin - span[1] > 2 * DAY:
            notes.append(f"'{name}' has had no reading since {local_text(span[1], self._locality.calendar.timezone)}.")
        if source and source.clear_sky and self._state and self._state.clear_sky is None:
            notes.append(
                f"'{name}' produces while the sun is down at the community's location, so the sun's position is not "
                "used. Check `location` and the series' `timezone`."
            )
        return notes

    def _has_gained_history(self, knowledge: Knowledge) -> bool:
        """Whether days of readings have arrived from before the last learning, as they do after an outage."""
        gained = self.record.count_before(knowledge.as_of) - self._learnt_cells
        return gained * self.record.cell_seconds > 2 * DAY

    def _bounds(self, origin: int) -> tuple[Signal | None, float]:
        """The clear sky and the ceiling of a plant, as far as its readings bear them out."""
        if (source := self.subject.source) is None:
            return None, np.inf
        size, count = self.subject.size, LOOKBACK_DAYS * 24
        start = origin - (origin - self.record.anchor) % HOUR - count * HOUR
        cells = cleaned(self.record.before(origin, start, origin), self.record.cell_seconds, self.subject.kind)
        ceiling = source.ceiling * size
        if not source.ceiling_is_stated:
            ceiling = float(np.fmax.reduce(cells, initial=ceiling))
        if (per_unit := source.clear_sky) is None:
            return None, ceiling
        step = self.record.step_at(origin)
        start, count = origin - (origin - self.record.anchor) % step - count * HOUR, count * HOUR // step
        past = np.nan_to_num(cleaned(self.record.steps_before(origin, start, count, step), step, self.subject.kind))
        clear = per_unit(start, count, step)
        at_night = past[clear == 0].sum()
        if at_night > _MOST_AT_NIGHT * past.sum() and past[clear == 0].max() > 0.05 * size * clear.max():
            return None, ceiling
        return lambda *steps: size * per_unit(*steps), ceiling

    def _surroundings(self, origin: int, clear_sky: Signal | None, ceiling: float) -> Surroundings:
        driver = self._locality.driver(self.subject)
        return Surroundings(
            calendar=self._locality.calendar,
            prior=lambda *steps: self._prior(origin)[1](*steps),
            clear_sky=clear_sky,
            ceiling=ceiling,
            driver=driver.signal(origin) if driver else None,
            informed=bool(driver and driver.latest),
        )

    def _prior(self, origin: int) -> tuple[str, Signal]:
        """In words, and as a signal."""
        subject, zone = self.subject, self._locality.calendar.timezone
        source, size = subject.source, subject.size
        if source and (clear_sky := source.clear_sky):
            return "the sun's position and the plant's data", lambda *steps: _USUAL_CLEARNESS * size * clear_sky(*steps)
        if subject.declared:
            return "the community file", subject.declared
        own = priors.usual_day(self.record, subject.kind, origin, zone)
        typical = self._peers(subject.kind, origin) if subject.kind in (Kind.LOAD, Kind.THERMAL) else None
        if own is not None:
            return "its earlier readings", priors.by_local_hour(priors.completed(own, typical), zone)
        if subject.kind is Kind.WIND and source and np.isfinite(source.ceiling):
            return "the turbine's data", priors.by_local_hour(np.full(24, _USUAL_WIND * size), zone)
        if typical is not None:
            return "the other members' demand", priors.by_local_hour(typical, zone)
        words, day = priors.stand_in(subject.kind) or ("nothing, and is zero", np.zeros(24))
        return words, priors.by_local_hour(day, zone)
