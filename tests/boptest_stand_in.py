"""A small server on loopback with BOPTEST's routes and habits, around two rooms that are one heat capacity each."""

import json
import math
import threading
import uuid
from collections import Counter
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np

CASE = "bestest_hydronic_heat_pump"
CAPACITY, LOSS, FULL_W, COP, FAN_W, AREA = 2e7, 200.0, 8000.0, 4.0, 100.0, 192.0
ROOMS = {"1": "", "2": "2"}  # the id of each, and what its points end in
INPUTS = {
    f"{name}{end}_u": {"Unit": unit, "Minimum": least, "Maximum": most}
    for end in ROOMS.values()
    for name, unit, least, most in [("oveHeaPumY", "1", 0, 1), ("oveTSet", "K", 278.15, 308.15)]
}
SWITCHES = {name.replace("_u", "_activate"): {"Unit": None, "Minimum": None, "Maximum": None} for name in INPUTS}
MEASUREMENTS = {
    f"{name}{end}_y": {"Unit": "K" if name == "reaTZon" else "W", "Minimum": None, "Maximum": None}
    for end in ROOMS.values()
    for name in ("reaTZon", "reaQHeaPumCon", "reaPHeaPum", "reaPFan", "reaPPumEmi")
}
FORECASTS = {
    "TDryBul": lambda t: 275.15 - 4 * math.cos(2 * math.pi * t / 86400),
    "HGloHor": lambda t: max(0.0, 300 - abs(t % 86400 - 43200) / 48),
    "PriceElectricPowerConstant": lambda t: 0.25,
    "PriceElectricPowerHighlyDynamic": lambda t: 0.2 + 0.01 * (t // 3600 % 24) + 1e-4 * (t // 86400 % 365),
    "PriceGasPower": lambda t: 0.05,
    "EmissionsGasPower": lambda t: 0.2,
    "EmissionsElectricPower": lambda t: 0.167,
    "LowerSetp[1]": lambda t: 288.15 if 7 <= t / 3600 % 24 < 20 else 294.15,
    "LowerSetp[2]": lambda t: 291.15,
    "UpperSetp[1]": lambda t: 297.15,
    "UpperSetp[2]": lambda t: 299.15,
}


class Case:
    """One test. Its methods are the routes, and take their bodies."""

    def __init__(self):
        self.step_s, self.tariff = 3600, "constant"
        self.initialize(0, 0)

    def inputs(self):
        return INPUTS | SWITCHES

    def measurements(self):
        return MEASUREMENTS

    def forecast_points(self):
        return {name: {} for name in FORECASTS}

    def step(self, step):
        self.step_s = step
        return {"step": step}

    def scenario(self, electricity_price):
        self.tariff = electricity_price
        return {"electricity_price": electricity_price}

    def initialize(self, start_time, warmup_period):
        self.start, self.held = start_time, dict.fromkeys(INPUTS | SWITCHES, 0)
        first = {name: 293.15 if "TZon" in name else 0.0 for name in MEASUREMENTS}
        self.rows = [first | {"time": max(start_time - warmup_period, 0)}]
        return self._run(start_time)

    def advance(self, **inputs):
        for name, value in inputs.items():
            limits = self.inputs()[name]
            self.held[name] = value if name in SWITCHES else min(max(value, limits["Minimum"]), limits["Maximum"])
        return self._run(self.rows[-1]["time"] + self.step_s)

    def forecast(self, point_names, horizon, interval):
        times = (self.rows[-1]["time"] + np.arange(0, horizon + 1, interval)).tolist()
        return {"time": times} | {name: [FORECASTS[name](t) for t in times] for name in point_names}

    def results(self, point_names, start_time, final_time):
        first, last = ((time - self.rows[0]["time"]) / 30 for time in (start_time, final_time))
        rows = self.rows[max(math.ceil(first), 0) : math.floor(last) + 1]
        return {name: [row[name] for row in rows] for name in ("time", *point_names)}

    def kpi(self):
        scored = [row for row in self.rows if row["time"] > self.start]
        kwh = np.array([row["reaPHeaPum_y"] + row["reaPFan_y"] for row in scored]) * 30 / 3.6e6
        price = FORECASTS[f"PriceElectricPower{self.tariff.title().replace('_', '')}"]
        cost = kwh @ [price(row["time"] - 30) for row in scored]
        cold = sum(max(FORECASTS["LowerSetp[1]"](row["time"]) - row["reaTZon_y"], 0) for row in scored) / 120
        totals = {
            "ener_tot": kwh.sum(),
            "cost_tot": cost,
            "emis_tot": kwh.sum() * FORECASTS["EmissionsElectricPower"](0),
        }
        return {name: total / AREA for name, total in totals.items()} | {"tdis_tot": cold, "pgas_tot": None}

    def _run(self, until):
        def chosen(name, otherwise):
            return self.held[f"{name}_u"] if self.held[f"{name}_activate"] else otherwise

        while (now := self.rows[-1]["time"]) < until:
            row = {"time": now + 30}
            for end in ROOMS.values():
                zone_k = self.rows[-1][f"reaTZon{end}_y"]
                speed = chosen(f"oveHeaPumY{end}", min(max(2 * (chosen(f"oveTSet{end}", 294.65) - zone_k), 0), 1))
                heat_w = float(FULL_W * speed)
                row[f"reaTZon{end}_y"] = zone_k + 30 * (heat_w + LOSS * (FORECASTS["TDryBul"](now) - zone_k)) / CAPACITY
                row[f"reaQHeaPumCon{end}_y"], row[f"reaPHeaPum{end}_y"] = heat_w, heat_w / COP
                row[f"reaPFan{end}_y"], row[f"reaPPumEmi{end}_y"] = FAN_W * (heat_w > 0), 0.0
            self.rows.append(row)
        return self.rows[-1]


class StandIn(ThreadingHTTPServer):
    """It serves from the moment it is made, until its `with` block ends.

    Attributes:
        tests: Those that are not stopped, by id. The first `workers` of them run, and the others are queued.
        trouble: For a route, "drop", "stall", a status with its answer, or a function that gives one of them or None.
        asked: How often each route was asked.
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.tests, self.trouble, self.asked, self.workers = {}, {}, Counter(), 8
        self.ending = threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def __exit__(self, *_):
        self.ending.set()
        self.shutdown()
        self.server_close()

    def handle_error(self, *_):
        """A client that has given up is no error."""

    def answer(self, route, rest, body):
        if route == "testcases":
            if not rest:
                return 200, [{"testcaseid": CASE}]
            if rest != [CASE, "select-async"]:
                return 404, b"Not Found"
            self.tests[test_id := str(uuid.uuid4())] = Case()
            return 200, {"testid": test_id}
        if rest[0] not in self.tests:
            return 400, {"errors": [{"msg": f"Invalid testid: {rest[0]}"}]}
        if route == "stop":
            del self.tests[rest[0]]
            return 200, b"OK"
        if route == "status":
            return 200, "Running" if rest[0] in list(self.tests)[: self.workers] else "Queued"
        try:
            return 200, {"status": 200, "message": "", "payload": getattr(self.tests[rest[0]], route)(**body)}
        except (KeyError, TypeError) as error:
            return 400, {"status": 400, "message": "Bad Request", "payload": str(error)}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "{}")
        route, *rest = self.path.strip("/").split("/")
        self.server.asked[route] += 1
        trouble = self.server.trouble.get(route)
        trouble = trouble() if callable(trouble) else trouble
        if trouble == "stall":
            self.server.ending.wait(30)
        elif trouble != "drop":
            status, answer = trouble or self.server.answer(route, rest, body)
            content = answer if isinstance(answer, bytes) else json.dumps(answer).encode()
            self.send_response(status)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

    do_PUT = do_POST = do_GET

    def log_message(self, *_):
        pass
