"""A loopback web server that answers as the providers do."""

import json
import threading
from contextlib import contextmanager
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

from hubloop.times import HOUR


@contextmanager
def mock_provider():
    """`answers` has a list by path, whose last entry repeats: a body, (status, body, headers), or a callable."""
    mock = SimpleNamespace(answers={}, requests=[], closing=threading.Event())

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            address = urlsplit(self.path)
            mock.requests.append(
                SimpleNamespace(path=address.path, query=dict(parse_qsl(address.query)), headers=self.headers)
            )
            queue = mock.answers.get(address.path, [(404, "", {})])
            answer = queue.pop(0) if len(queue) > 1 else queue[0]
            if callable(answer):
                return answer()
            status, body, headers = answer if isinstance(answer, tuple) else (200, answer, {})
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            return self.wfile.write(body.encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        mock.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield mock
        finally:
            mock.closing.set()
            server.shutdown()


def stamp(at, form="%Y-%m-%dT%H:%MZ"):
    return datetime.fromtimestamp(at, UTC).strftime(form)


def open_meteo_answer(start, hours=72, **columns):
    names = ("shortwave_radiation", "direct_normal_irradiance", "diffuse_radiation", "temperature_2m", "wind_speed_10m")
    hourly = {name: list(columns.get(name, [5.0] * hours)) for name in names}
    return json.dumps({"utc_offset_seconds": 0, "hourly": {"time": [start + HOUR * n for n in range(hours)], **hourly}})


def solcast_answer(start, ghi):
    others = {"dni": 0, "dhi": 0, "air_temp": 20, "wind_speed_10m": 3, "period": "PT30M"}
    ends = (stamp(start + 1800 * n, "%Y-%m-%dT%H:%M:00.0000000Z") for n in range(1, len(ghi) + 1))
    return json.dumps(
        {"forecasts": [{"ghi": value, "period_end": end, **others} for value, end in zip(ghi, ends, strict=True)]}
    )


def entsoe_series(start, end, points, minutes=60, sequence=1, currency="EUR"):
    position = "classificationSequence_AttributeInstanceComponent.position"
    listed = "".join(
        f"<Point><position>{n}</position><price.amount>{price}</price.amount></Point>" for n, price in points.items()
    )
    return f"""<TimeSeries><currency_Unit.name>{currency}</currency_Unit.name>
        <price_Measure_Unit.name>MWH</price_Measure_Unit.name><{position}>{sequence}</{position}>
        <curveType>A03</curveType><Period><timeInterval><start>{stamp(start)}</start><end>{stamp(end)}</end>
        </timeInterval><resolution>PT{minutes}M</resolution>{listed}</Period></TimeSeries>"""


def entsoe_answer(*series):
    space = "urn:iec62325.351:tc57wg16:451-3:publicationdocument:7:3"
    return f'<Publication_MarketDocument xmlns="{space}">{"".join(series)}</Publication_MarketDocument>'
