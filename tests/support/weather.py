"""Both weather services, as their documentation describes them, on loopback."""

import json
import threading
import time
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

HOUR, DAY = 3600, 86400
SILENCE = "silence"


def degrees(instant):
    """Celsius, the same for three hours at a time."""
    return 15.0 + instant // HOUR % 24 // 3 * 2


def sunshine(instant):
    """The mean W/m2 of the hour that holds `instant`."""
    return 10.0 * (instant // HOUR % 24)


def iso(instant):
    return datetime.fromtimestamp(instant, UTC).isoformat()


class WeatherService(ThreadingHTTPServer):
    """`mishaps` are the next replies: `(status, body, headers)` or `SILENCE`. `edit` may change a
    good reply."""

    def __init__(self, now=time.time):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url, self.now = f"http://127.0.0.1:{self.server_port}", now
        self.requests, self.mishaps, self.edit = [], [], lambda document: None
        self.closing = threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()

    def table(self, provider="open-meteo", more=""):
        place = "latitude = 37.427512\nlongitude = -122.17"
        return f'[bridges.weather]\nprovider = "{provider}"\n{place}\nurl = "{self.url}"\n{more}\n'

    def open_meteo(self, query):
        if "start_date" in query:
            first, last = (
                int(datetime.fromisoformat(f"{query[key]}T00:00Z").timestamp())
                for key in ("start_date", "end_date")
            )
        else:
            first = int(self.now()) // DAY * DAY
            last = first + (int(query.get("forecast_days", 7)) - 1) * DAY
        times = list(range(first, last + DAY, HOUR))
        columns = {
            "temperature_2m": ("°C", [degrees(at) for at in times]),
            "wet_bulb_temperature_2m": ("°C", [degrees(at) - 5 for at in times]),
            "relative_humidity_2m": ("%", [50 for _ in times]),
            "shortwave_radiation": ("W/m²", [sunshine(at - HOUR) for at in times]),
        }
        names = query["hourly"].split(",")
        is_unix = query.get("timeformat") == "unixtime"
        document = {
            "elevation": 0.0,
            "utc_offset_seconds": 0,
            "hourly_units": {name: columns[name][0] for name in names},
            "hourly": {name: columns[name][1] for name in names}
            | {"time": times if is_unix else [iso(at)[:16] for at in times]},
        }
        if "current" in query:
            document["current_units"] = dict(document["hourly_units"])
            document["current"] = {"temperature_2m": 20.0, "wet_bulb_temperature_2m": 10.0}
        return document

    def grid(self):
        first = int(self.now()) // (3 * HOUR) * 3 * HOUR - 3 * HOUR
        merged = [
            {"validTime": f"{iso(at)}/PT3H", "value": degrees(at)}
            for at in range(first, first + 7 * DAY + 6 * HOUR, 3 * HOUR)
        ]

        def steady(value):
            return {
                "uom": "wmoUnit:degC",
                "values": [{"validTime": f"{iso(first)}/P7DT6H", "value": value}],
            }

        return {
            "properties": {
                "updateTime": iso(first),
                "elevation": {"unitCode": "wmoUnit:m", "value": 0},
                "temperature": {"uom": "wmoUnit:degC", "values": merged},
                "dewpoint": steady(15),
                "relativeHumidity": steady(50) | {"uom": "wmoUnit:percent"},
                "wetBulbGlobeTemperature": steady(55),
            }
        }

    def reply(self, path, query, headers):
        if path in ("/v1/forecast", "/v1/archive"):
            document = self.open_meteo(query)
        elif not headers.get("User-Agent"):
            return 403, "Access Denied", {}
        elif path == "/points/37.4275,-122.17":
            link = "https://nws.invalid/gridpoints/MTR/91,86"
            return 200, {"properties": {"forecastGridData": link}}, {}
        elif path == "/gridpoints/MTR/91,86":
            document = self.grid()
        else:
            return 404, {"status": 404, "detail": "Unable to provide data for that point"}, {}
        self.edit(document)
        return 200, document, {}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, parts = self.server, urlsplit(self.path)
        request = parts.path, dict(parse_qsl(parts.query)), dict(self.headers)
        server.requests.append(request)
        reply = server.mishaps.pop(0) if server.mishaps else server.reply(*request)
        if reply == SILENCE:
            server.closing.wait()
            return
        status, body, headers = reply
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write((body if isinstance(body, str) else json.dumps(body)).encode())

    def log_message(self, *_):
        pass
