"""The equations of an appliance: for each run, a choice among its possible starts.

The variable of a start says that the run has begun by then, so the variables of a run rise from 0 to 1. Unlike one
variable for each start alone, these round to a valid choice, and a branch on one halves the window.

A measured state may give `started_at`, the instant of the latest start, and `running`. `deadline_at` replaces the
deadline of the first run that is still to come.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.assets.appliance import Appliance
from hubloop.assets.serving import serve
from hubloop.community.calendar import WEEKDAYS
from hubloop.errors import InfeasibleError
from hubloop.model.builder import Terms
from hubloop.model.site import Site, Tier
from hubloop.times import DAY, HOUR, local_text


@dataclass(frozen=True, eq=False)
class _Run:
    starts: Integers
    latest: int
    """The deadline."""
    can_wait: bool = False
    """It can still start in time after the horizon."""


def build_runs(appliance: Appliance, site: Site) -> None:
    timeline = site.timeline
    power: Terms = np.zeros(site.steps, dtype=object)
    starting: Terms = np.zeros(site.steps, dtype=object)
    for period in timeline.periods:
        edges = np.append(timeline.starts[period], timeline.ends[period][-1])
        length = int(edges[-1] - edges[0])
        # A typical day stands for every weekday, so it has the mean day's share of a run.
        every_day = timeline.boundary == "linked" and appliance.daily and length < 7 * DAY - HOUR
        timetable = (
            appliance.model_copy(update={"days": tuple(day[:3] for day in WEEKDAYS)}) if every_day else appliance
        )
        windows = timetable.windows(int(edges[0]), int(edges[-1]), timeline.timezone)
        wraps = timeline.boundary in ("cyclic", "linked") and appliance.daily and (length + HOUR) % DAY <= 2 * HOUR
        if wraps := wraps and length >= DAY - HOUR:
            grid = np.concatenate([edges[:-1], edges[:-1] + length])
            runs = [_Run(_in_time(appliance, grid, *one), one[1]) for one in windows if one[0] >= edges[0]]
        else:
            under_way, free_from = _under_way(appliance, site, edges, windows)
            power[period] += under_way
            runs = list(_pending(appliance, site, edges, windows, free_from))
        for run in runs:
            begun = _choose(appliance, site, run, edges, wraps, power[period])
            steps = (np.searchsorted(edges, (run.starts - edges[0]) % length + edges[0], "right") - 1) + period.start
            np.add.at(starting, steps, np.diff(begun, prepend=0.0))
        if every_day and len(appliance.days) < 7:
            power[period] *= len(appliance.days) / 7
    serve(site, appliance.carrier, power)
    site.report("start", starting)


def _in_time(appliance: Appliance, grid: Integers, earliest: int, latest: int) -> Integers:
    """Runs start with a step, unless the window has room only between steps."""
    last = latest - appliance.seconds
    found = grid[np.searchsorted(grid, earliest) : np.searchsorted(grid, last, "right")]
    return found if len(found) or last < earliest else np.array([earliest])


def _under_way(appliance: Appliance, site: Site, edges: Integers, windows: list[tuple[int, int]]) -> tuple[Floats, int]:
    """The rest of a run that has begun, and when the appliance is free."""
    start = int(edges[0])
    began = site.state.get("started_at", appliance.assumed_start(start, windows))
    running = site.state.get("running", began + appliance.seconds > start)
    if not running or not np.isfinite(began):
        return np.zeros(len(edges) - 1), start
    # One that runs for longer than its programme says is taken to be near its end.
    began = max(began, start - appliance.seconds + 60)
    return np.diff(appliance.energy_kwh(edges - round(began))) / np.diff(edges) * HOUR, round(began) + appliance.seconds


def _pending(
    appliance: Appliance, site: Site, edges: Integers, windows: list[tuple[int, int]], free_from: int
) -> Iterator[_Run]:
    start, end, seconds = int(edges[0]), int(edges[-1]), appliance.seconds
    began = site.state.get("started_at", appliance.assumed_start(start, windows))
    pending = [window for window in windows if window[0] > began]
    for index, (earliest, latest) in enumerate(pending):
        if index == 0:
            latest = int(site.state.get("deadline_at", latest))
        earliest = max(earliest, free_from)
        following = pending[index + 1][0] if index + 1 < len(pending) else np.inf
        in_time = _in_time(appliance, edges[:-1], earliest, int(min(latest, following)))
        can_wait = latest - seconds >= end
        # The hours beyond the horizon have no price, so a run reaches into them only if it must.
        inside = in_time[in_time + seconds <= end]
        in_time = inside if len(inside) or can_wait else in_time[:1]
        late = edges[:-1][(edges[:-1] >= earliest) & (edges[:-1] + seconds > latest)]
        late = late[late + seconds <= following] if site.measured and not can_wait else late[:0]
        yield _Run(np.union1d(in_time, late), latest, can_wait)


def _choose(appliance: Appliance, site: Site, run: _Run, edges: Integers, wraps: bool, power: Terms) -> Terms:
    """Adds the run to `power`. Gives, for each possible start, whether it has begun by then."""
    starts, count = run.starts, len(run.starts)
    if not count and not site.measured and not run.can_wait:
        raise InfeasibleError(
            f"{site.place}: its phases take {appliance.seconds / HOUR:g} hours, and cannot finish between `earliest` "
            f"and `latest` by {local_text(run.latest, site.timeline.timezone)}."
        )
    must = np.arange(count) >= (count if site.measured or run.can_wait else count - 1)
    begun = site.builder.variables(count, must.astype(float), 1.0, integer=True, lower_limit=site.name_of("latest"))
    if count > 1:
        site.at_most(begun[:-1], begun[1:])
    steps, length = len(edges) - 1, edges[-1] - edges[0]
    if count:
        grid = np.concatenate([edges, edges[1:] + length]) if wraps else edges
        first = max(int(np.searchsorted(grid, starts[0], "right")) - 1, 0)
        grid = grid[first : np.searchsorted(grid, starts[-1] + appliance.seconds) + 1]
        profiles = np.diff(appliance.energy_kwh(grid - starts[:, None])) / np.diff(grid) * HOUR
        changes = -np.diff(profiles, axis=0, append=0.0)
        for option, step in zip(*np.nonzero(np.abs(changes) > 1e-9), strict=True):
            power[(first + step) % steps] += float(changes[option, step]) * begun[option]
    if site.measured and not run.can_wait:
        _wish(appliance, site, run, begun)
    return begun


def _wish(appliance: Appliance, site: Site, run: _Run, begun: Terms) -> None:
    """The shortfall is the energy taken after the deadline. Of two runs that are wholly late, the earlier is better."""
    whole_kwh = float(appliance.energy_kwh(np.array([appliance.seconds]))[0])
    late_kwh = whole_kwh - appliance.energy_kwh(run.latest - run.starts)
    missed = site.shortfall(Tier.DEADLINE, "latest", count=1)
    site.at_most(whole_kwh + np.sum(begun * -np.diff(late_kwh, append=whole_kwh)), missed)
    delays = np.maximum(run.starts + appliance.seconds - run.latest, 0) / HOUR
    never = delays.max(initial=0.0) + 1
    delay = site.builder.wishes(Tier.DEADLINE, np.array([whole_kwh / 24]))
    site.at_most(never + np.sum(begun * -np.diff(delays, append=never)), delay)
