"""The series of one community, forecast together."""

import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from hubloop.arrays import Floats
from hubloop.community.inputs import Inputs
from hubloop.crew import usable_cores
from hubloop.errors import InputError
from hubloop.series.series import Series
from hubloop.times import DAY, HOUR, local_text
from hubloop.transport.forecasts import Forecast
from hubloop_forecast import priors
from hubloop_forecast.forecaster import Forecaster
from hubloop_forecast.kinds import Kind
from hubloop_forecast.locality import Locality
from hubloop_forecast.predicting import Question
from hubloop_forecast.subjects import Subject, no_such_series

# A stamp further from a series' other readings is a fault of the sender's clock, and would fill the memory.
_FARTHEST_READING = 30 * 366 * DAY
_NOTES_OF_A_KIND = 5
_MOST_THREADS = 4


class ForecastSet:
    """If `learns_when_asked`, a forecast first brings the models up to date. Otherwise that is left to `learn`."""

    def __init__(
        self, inputs: Inputs, subjects: Sequence[Subject], *, with_trees: bool, learns_when_asked: bool = True
    ) -> None:
        self.inputs = inputs
        self.locality = Locality(inputs)
        self.forecasters = {subject.name: Forecaster(subject, self.locality, self._typical_day) for subject in subjects}
        self.standing_notes: dict[str, list[str]] = {}
        """What every answer says, such as that a provider is down, by who says it."""
        self._with_trees = with_trees
        self._learns_when_asked = learns_when_asked
        # numpy does most of a fit without the interpreter's lock. A live hub leaves the other cores to its cycles.
        self._threads = min(usable_cores(), _MOST_THREADS) if learns_when_asked else 1
        self._learning = threading.Lock()
        self._peers: dict[Kind, tuple[int, Floats | None]] = {}

    @property
    def subjects(self) -> list[Subject]:
        return [forecaster.subject for forecaster in self.forecasters.values()]

    def feed(self, readings: Mapping[str, Series]) -> None:
        """All of them, or none if one is refused."""
        forecasters = self._named(readings)
        for name, series in readings.items():
            anchor = forecasters[name].record.first_instant
            reach = (series.start, series.end, series.start if anchor is None else anchor)
            if max(reach) - min(reach) > _FARTHEST_READING:
                raise InputError(
                    f"The readings of '{name}' from {local_text(series.start, self.locality.calendar.timezone)} would "
                    "make it span more than 30 years. Check the sender's clock."
                )
        for name, series in readings.items():
            if len(series.values):
                forecasters[name].record.add(series)
                self.locality.feed(name, series)

    def learn(
        self, origin: int, names: Iterable[str] = (), before_each: Callable[[float], object] = lambda _: None
    ) -> None:
        """Bring the models up to date where that is due. `before_each` is told the share that is done."""
        named = self._named(names).values()
        if not any(forecaster.is_due(origin) for forecaster in named):
            return
        with self._learning:
            due = [forecaster for forecaster in named if forecaster.is_due(origin)]
            for forecaster in due:
                # Series share their weather, which two threads must not both lay out.
                self.locality.driver(forecaster.subject)
            threads = ThreadPoolExecutor(self._threads)
            try:
                fits = [threads.submit(forecaster.learn, origin, self._with_trees) for forecaster in due]
                for done, fit in enumerate(fits):
                    before_each(done / len(fits))
                    fit.result()
            finally:
                threads.shutdown(cancel_futures=True)

    def forecast(self, question: Question, names: Sequence[str] = ()) -> dict[str, Forecast]:
        if self._learns_when_asked:
            self.learn(question.origin, names)
        return {name: forecaster.forecast(question) for name, forecaster in self._named(names).items()}

    def notes(self, origin: int, names: Sequence[str] = ()) -> list[str]:
        own = [note for forecaster in self._named(names).values() for note in forecaster.notes(origin)]
        if (more := len(own) - _NOTES_OF_A_KIND) > 1:
            own[_NOTES_OF_A_KIND:] = [f"There are {more} more such notes on other series."]
        return [*(note for _, notes in sorted(self.standing_notes.copy().items()) for note in notes), *own]

    def _named(self, names: Iterable[str]) -> dict[str, Forecaster]:
        try:
            return {name: self.forecasters[name] for name in names} or self.forecasters
        except KeyError as error:
            raise no_such_series(error.args[0], self.forecasters) from None

    def _typical_day(self, kind: Kind, origin: int) -> Floats | None:
        hour = origin - origin % HOUR
        if (known := self._peers.get(kind)) is None or known[0] != hour:
            records = [other.record for other in self.forecasters.values() if other.subject.kind is kind]
            days = (priors.usual_day(record, kind, hour, self.locality.calendar.timezone) for record in records)
            whole = [day for day in days if day is not None and np.isfinite(day).all()]
            known = self._peers[kind] = hour, priors.typical_of(whole) if whole else None
        return known[1]
