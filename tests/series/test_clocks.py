"""Both clock changes, meters, gaps and other years."""

from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest

from hubloop.errors import InputError
from hubloop.series.series import Series
from hubloop.series.years import lay_typical_year, move_to_year
from hubloop.times import DAY, HOUR, day_span, local, utc_text

ZONE = "Europe/Berlin"
CHANGES = [date(2024, 3, 31), date(2024, 10, 27)]


def around(day, step):
    """The starts of three local days."""
    return range(*day_span(day - timedelta(days=1), ZONE, 3), step)


def wall(at):
    return local(at, ZONE).replace(tzinfo=None)


def numbered(at, step):
    return f"{wall(at):%d/%m/%Y};{(at - day_span(wall(at).date(), ZONE)[0]) // step + 1}"


def hour_ending(at, step):
    minutes = wall(at).hour * 60 + wall(at).minute + step // 60
    return f"{wall(at):%m/%d/%Y};{minutes // 60:02}:{minutes % 60:02}"


STYLES = {
    "start": ("time", lambda at, step: wall(at)),
    "end as the clock then shows": ("end", lambda at, step: wall(at + step)),
    "end as start plus step": ("end", lambda at, step: wall(at) + timedelta(seconds=step)),
    "numbered": ("date;period", numbered),
    "up to 24:00": ("date;time", hour_ending),
}


@pytest.mark.parametrize("day", CHANGES, ids=str)
@pytest.mark.parametrize("step", [900, HOUR])
@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("order", [1, -1])
def test_local_time_through_a_change(reading, day, step, style, order):
    heading, stamp = STYLES[style]
    starts = around(day, step)
    rows = [f"{stamp(at, step)};{n}" for n, at in enumerate(starts)]
    found = reading([f"{heading};v", *rows[::order]], timezone=ZONE)
    assert (found.start, found.step_seconds, found.values.tolist()) == (starts[0], step, list(range(len(starts))))


@pytest.mark.parametrize("day", CHANGES, ids=str)
def test_row_a_day_through_a_change(reading, day):
    starts, days = around(day, HOUR), {}
    for n, at in enumerate(starts):
        days.setdefault(wall(at).date(), []).append(str(n))
    lines = ["day;" + ";".join(f"{h:02}:00" for h in range(24)), *(f"{d};{';'.join(v)}" for d, v in days.items())]
    assert reading(lines, timezone=ZONE).values.tolist() == list(range(len(starts)))


def test_file_that_ignores_summer_time(reading):
    rows = [f"2024-03-31 0{h}:00,1" for h in range(5)]
    with pytest.raises(InputError, match=r"line 4: 2024-03-31 02:00 does not exist.*`timezone: UTC\+01:00`"):
        reading(["time,v", *rows], timezone=ZONE)
    for found in (reading(["time,v", *rows], timezone="utc+1"), reading(["time (CET),v", *rows])):
        assert (utc_text(found.start), len(found.values)) == ("2024-03-30T23:00:00Z", 5)


def test_repeated_hour_that_is_absent_is_a_gap(reading):
    found = reading(["time,v", *(f"2024-10-27 0{h}:00,{h}" for h in range(4))], timezone=ZONE)
    np.testing.assert_equal(found.values, [0, 1, 2, np.nan, 3])


def test_overlapping_downloads(reading):
    rows = [f"{wall(at)},{n}" for n, at in enumerate(around(CHANGES[1], HOUR))]
    found = reading(["time,v", *rows[:40], *rows[20:]], timezone=ZONE)
    assert found.values.tolist() == list(range(73))
    assert "20 repeated rows" in found.notes[0]


def test_daily_amounts_keep_their_energy(reading):
    found = reading("day,kWh\n2024-03-30,24\n2024-03-31,46\n2024-04-01,24\n", timezone=ZONE)
    assert found.series().values.tolist() == [1] * 24 + [2] * 23 + [1] * 24


def hourly(values):
    return ["time,kWh", *(f"2024-01-15 {h:02}:00,{value}" for h, value in enumerate(values))]


@pytest.mark.parametrize(
    ("readings", "gaps", "amounts", "note"),
    [
        ([500, 502, 1, 4], "refuse", [2, 1, 3], "reset"),
        ([99995, 99998, 1, 3], "refuse", [3, 3, 2], "rolled over"),
        ([500, 502, 0, 506, 507], "interpolate", [2, 2, 2, 1], "fall and come back"),
        ([500, 502, 0, 506, 507], "refuse", [2, np.nan, np.nan, 1], "fall and come back"),
        ([500, 502, 300, 301], "refuse", [2, np.nan, 1], "meter is changed"),
        ([500, 501, "", 511, 512], "interpolate", [1, 5, 5, 1], "Shared out"),
        ([0, 3, 5, 0, 0, 1, 4], "refuse", [3, 2, 0, 0, 1, 3], "reset"),
    ],
)
def test_meter(reading, readings, gaps, amounts, note):
    found = reading(hourly(readings), cumulative=True, gaps=gaps, timezone="UTC")
    np.testing.assert_equal(found.values, amounts)
    assert note in found.notes[0]


@pytest.mark.parametrize(("gaps", "values"), [("interpolate", [1, 2, 3, 4]), ("zero", [1, 0, 0, 4])])
def test_filled_gaps_are_noted_with_their_place(reading, gaps, values):
    found = reading(hourly([1, "", "-", 4]), gaps=gaps, timezone="UTC")
    assert found.values.tolist() == values
    assert "2 intervals, from 2024-01-15 01:00 to 2024-01-15 03:00" in found.notes[0]


def test_stamps_that_look_like_ends_are_noted(reading):
    lines = [*hourly(range(24))[:1], *hourly(range(24))[2:], "2024-01-16 00:00,1"]
    assert "`stamps: end`" in reading(lines, timezone="UTC").notes[0]


def year_of(year, value, zone=ZONE):
    starts = range(day_span(date(year, 1, 1), zone)[0], day_span(date(year + 1, 1, 1), zone)[0], HOUR)
    return Series(starts[0], HOUR, np.array([value(local(at, zone)) for at in starts], dtype=float))


def by_date(moment):
    return moment.month * 10000 + min(moment.day, 28 if moment.month == 2 else 31) * 100 + moment.hour


@pytest.mark.parametrize(("own", "year"), [(2023, 2024), (2024, 2026), (2019, 2017)])
def test_load_keeps_its_weekday_and_fills_the_year(own, year):
    def weekly(moment):
        return moment.weekday() * 100 + (moment.hour if moment.hour != 2 else 3)

    moved, wanted = move_to_year(year_of(own, weekly), year, "weekday", ZONE), year_of(year, weekly)
    assert (moved.start, moved.values.tolist()) == (wanted.start, wanted.values.tolist())


@pytest.mark.parametrize(("own", "year"), [(2023, 2024), (2024, 2026)])
def test_weather_keeps_its_date(own, year):
    moved, wanted = move_to_year(year_of(own, by_date, "UTC"), year, "date", "UTC"), year_of(year, by_date, "UTC")
    assert (moved.start, moved.values.tolist()) == (wanted.start, wanted.values.tolist())


def test_short_load_moves_as_a_whole_into_its_year():
    monday = Series(day_span(date(2024, 1, 1), ZONE)[0], HOUR, np.arange(24.0))
    moved = move_to_year(monday, 2026, "weekday", ZONE)
    assert (str(wall(moved.start)), moved.values.tolist()) == ("2026-01-05 00:00:00", list(range(24)))


def test_typical_year_repeats_28_february_and_wraps():
    start = int(datetime(2023, 12, 30, tzinfo=UTC).timestamp())
    laid = lay_typical_year(year_of(2001, by_date, "UTC+1"), HOUR, start, start + 70 * DAY)
    assert laid.values.tolist() == [by_date(local(at, "UTC+1")) for at in laid.starts]
    assert (laid.start, laid.end) == (start, start + 70 * DAY)
