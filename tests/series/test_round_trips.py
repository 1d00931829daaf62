"""Seeded: a series that is written in any format, zone and step comes back, and keeps its energy on any other step."""

import io
import json
import random
from datetime import date, timedelta

import numpy as np
import openpyxl
import pyarrow as pa
import pytest
from pyarrow import parquet

from hubloop.errors import InputError
from hubloop.times import DAY, day_span, local

# Each with a day on which its clocks change, if they do.
ZONES = [
    *(("Europe/Berlin", day) for day in ("2024-03-31", "2024-10-27")),
    *(("America/New_York", day) for day in ("2023-03-12", "2023-11-05")),
    *(("America/Santiago", day) for day in ("2024-04-06", "2024-09-08")),
    *(("Australia/Sydney", day) for day in ("2024-04-07", "2024-10-06")),
    ("America/St_Johns", "2023-11-05"),
    ("Asia/Kathmandu", "2024-02-29"),
    ("UTC", "2024-12-31"),
]
PATTERNS = ["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M:%S", "%d %b %Y %I:%M %p", "%Y-%m-%dT%H:%M:%S%z", "%Y%m%d%H%M"]


def as_text(chance, heading, rows):
    separator, mark = chance.choice([(",", "."), (";", ","), ("\t", "."), ("|", ",")])
    pattern = chance.choice(PATTERNS)
    lines = [f"{moment:{pattern}}{separator}{f'{value:.4f}'.replace('.', mark)}" for moment, value in rows]
    lines = [*chance.choice([[], ["Export of 2025-01-01", ""]]), f"Time{separator}{heading}", *lines]
    return chance.choice(["\n", "\r\n"]).join(lines).encode(chance.choice(["utf-8", "utf-8-sig", "utf-16"]))


def as_json(chance, heading, rows):
    stamp = chance.choice([lambda moment: moment.isoformat(), lambda moment: int(moment.timestamp() * 1000)])
    return json.dumps([{"time": stamp(moment), heading: value} for moment, value in rows])


def as_workbook(chance, heading, rows):
    book = openpyxl.Workbook()
    for row in [("Time", heading), *((moment.replace(tzinfo=None), value) for moment, value in rows)]:
        book.active.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def as_parquet(chance, heading, rows):
    stamps = pa.array([int(moment.timestamp()) for moment, _ in rows], pa.timestamp("s", str(rows[0][0].tzinfo)))
    parquet.write_table(pa.table({"time": stamps, heading: [value for _, value in rows]}), buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize("seed", range(160))
def test_round_trip(reading, seed):
    chance = random.Random(seed)
    zone, day = chance.choice(ZONES)
    step = chance.choice([300, 900, 1800, 3600])
    start, end = day_span(date.fromisoformat(day) - timedelta(days=1), zone, 3)
    kwh = [round(chance.uniform(0, 50), 1) for _ in range(start, end, step)]
    stamps, cumulative = chance.choice([("start", False), ("end", False), ("start", True)])
    unit, factor = chance.choice([("kWh", 1), ("Wh", 1000), *[("kW", 3600 / step)] * (not cumulative)])
    values = np.cumsum([1000, *kwh]).tolist() if cumulative else kwh
    rows = [(local(start + (n + (stamps == "end")) * step, zone), v * factor) for n, v in enumerate(values)]
    write = chance.choice([as_text, as_text, as_json, as_workbook, as_parquet])

    content = write(chance, f"Load [{unit}]", rows[:: chance.choice([1, -1])])
    series = reading(content, timezone=zone, stamps=stamps, cumulative=cumulative).series()

    assert (series.start, series.end, series.step_seconds, series.unit) == (start, end, step, "kW")
    np.testing.assert_allclose(series.values * step / 3600, kwh, atol=1e-6)
    edges = np.append(np.arange(start, end, chance.choice([60, 420, 900, 7200, DAY])), end)
    assert (series.means(edges[:-1], edges[1:]) * np.diff(edges)).sum() / 3600 == pytest.approx(sum(kwh))


@pytest.mark.parametrize("seed", range(4))
def test_damaged_file_is_read_or_refused(reading, seed):
    chance, outcomes = random.Random(seed), set()
    for _ in range(100):
        rows = [(local(1705276800 + n * 3600, "UTC"), n / 4) for n in range(chance.choice([1, 2, 5]))]
        content = chance.choice([as_text, as_json])(chance, "kW", rows)
        data = bytearray(content if isinstance(content, bytes) else content.encode())
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(data) + 1)
            data[at : at + chance.choice([0, 1, 1, 9])] = bytes([chance.choice(b'0129,;.:-"\n\t []e\xe4')])
        try:
            found = reading(bytes(data), cumulative=chance.random() < 0.2, timezone="Europe/Berlin")
            outcomes.add(len(found.values) > 0 and found.step_seconds > 0)
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}
