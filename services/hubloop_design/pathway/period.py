"""The models of one period's conditions, which stay on one worker with their bases."""

from collections import OrderedDict
from collections.abc import Callable, Sequence

from hubloop.community.inputs import Inputs
from hubloop.model.highs import Deadline
from hubloop.model.timeline import Timeline
from hubloop_design.pathway.futures import Conditions, Futures
from hubloop_design.pathway.packages import Packages
from hubloop_design.pathway.running import Cut, Model, Running

YearOf = Callable[[Inputs], tuple[Inputs, Timeline]]
"""The inputs and the timeline on which a community's year is run."""

_KEPT_MODELS, _FEWEST_KEPT = 48, 4


class Period:
    """A `group` is a state's packages with `changes`. States that agree in those share a model, and so its cuts."""

    def __init__(
        self, futures: Futures, packages: Packages, year_of: YearOf, distinct: Sequence[Conditions], index: int
    ) -> None:
        self._futures, self._packages, self._year_of, self._conditions = futures, packages, year_of, distinct[index]
        self._most_models = max(_KEPT_MODELS // len(distinct), _FEWEST_KEPT)
        self._models: OrderedDict[int, Model] = OrderedDict()

    def floor(self, group: int, deadline: Deadline) -> Cut | None:
        return self._model(group).floor(deadline)

    def run(self, group: int, state: int, gap: float, deadline: Deadline) -> tuple[Running | None, Cut | None]:
        return self._model(group).run(self._packages.added[state], gap, deadline)

    def why_not(self, group: int, state: int) -> str:
        return self._model(group).why_not(self._packages.added[state])

    def _model(self, group: int) -> Model:
        if group not in self._models:
            packages = self._packages
            inputs, timeline = self._year_of(self._futures.community(self._conditions, packages.standing(group)))
            most = dict(zip(packages.places, packages.added[-1].tolist(), strict=True))
            self._models[group] = Model(inputs, timeline, self._conditions, most)
            if len(self._models) > self._most_models:
                self._models.popitem(last=False)
        self._models.move_to_end(group)
        return self._models[group]
