"""DMDATA.JP: single-use tickets, a limit on connections, and slots that outlive a lost socket."""

import base64
import hashlib
import json
import secrets
import threading
from collections import Counter
from datetime import UTC, datetime
from urllib.parse import parse_qs, urlsplit

from tests.receivers.feeds.stand_ins import SocketServer, WebServer
from tests.receivers.formats import samples

KEY = "AKe.made-up-key-0123456789"
EVERYTHING = ("eew.forecast", "eew.warning", "eew.realtime", "telegram.earthquake")


def _now():
    return datetime.now(UTC).isoformat(timespec="milliseconds")


def _ok(**content):
    return 200, {"responseTime": _now(), "status": "ok", **content}


def _error(code, message):
    return code, {"responseTime": _now(), "status": "error", "error": {"code": code, "message": message}}


class Dmdata(SocketServer):
    path = "/v2/websocket"
    subprotocols = ["dmdata.v2"]

    def __init__(self, limit=2, contract=EVERYTHING):
        super().__init__()
        self.limit, self.contract = limit, contract
        #: How often each classification has lapsed. A socket gets nothing of a later term.
        self.lapses = Counter()
        self.lists_contracts = True
        #: What every request gets in place of its answer.
        self.api_refusal = None
        self.no_contract = "No contract. [{}]"
        self.sockets, self.tickets = [], []
        self.requests, self.deleted = [], []
        self.observed = {}
        self.stations = {
            "items": [{"code": "1620130", "name": "試験", "latitude": "36.7", "longitude": "137.2"}]
        }
        self._lock = threading.RLock()
        self._api = WebServer(self._answer)
        self.api_url = f"{self._api.url}/v2"

    def stop(self):
        super().stop()
        self._api.stop()

    def open(self):
        return [each for each in self.sockets if each["status"] == "open"]

    def add_socket(self, **values):
        self.sockets.append({"id": len(self.sockets) + 1, "status": "open", "client": None} | values)
        return self.sockets[-1]

    def lapse(self, classification):
        self.contract = tuple(each for each in self.contract if each != classification)
        self.lapses[classification] += 1

    def bringing_forecasts(self):
        return [
            each
            for each in self.open()
            if each["client"]
            and "eew.forecast" in each["classifications"]
            and each["lapses"] == self.lapses["eew.forecast"]
        ]

    def publish(self, telegram, product="VXSE45"):
        frame = samples.frame(telegram) | {"id": hashlib.sha384(telegram).hexdigest()}
        frame["head"]["type"] = product
        for each in self.bringing_forecasts() if product in ("VXSE42", "VXSE45") else self.open():
            if each["client"]:
                self.send(frame | {"passing": [{"name": f"ws-{each['id']}", "time": _now()}]}, each["client"])

    def fail(self, code, to=None):
        for client in [to] if to else list(self.clients):
            self.send({"type": "error", "error": "Error.", "code": code, "close": True}, client)
            client.close()

    def greet(self, client):
        [ticket] = parse_qs(urlsplit(client.request.path).query)["ticket"]
        with self._lock:
            waiting = (each for each in self.sockets if each["status"] == "waiting")
            entry = next((each for each in waiting if each["ticket"] == ticket), None)
            refusal = 4404 if entry is None else 4409 if len(self.open()) >= self.limit else None
            if entry:
                entry |= {"status": "closed"} if refusal else {"status": "open", "client": client}
        if refusal:
            self.fail(refusal, client)
        else:
            self.send({"type": "start", "classifications": entry["classifications"], "time": _now()}, client)

    def reply(self, client, message):
        if json.loads(message)["type"] == "ping":
            self.send({"type": "pong"}, client)

    def _talk(self, client):
        super()._talk(client)
        for each in self.sockets:
            if each["client"] is client and client.protocol.close_rcvd:
                each["status"] = "closed"

    def _answer(self, method, path, query, headers, body):
        self.requests.append((method, path))
        if self.api_refusal:
            return self.api_refusal
        given = base64.b64decode(headers.get("Authorization", "").removeprefix("Basic ")).decode()
        if given != f"{KEY}:":
            return _error(401, f"Authentication required, not {given}")
        match method, *path.strip("/").split("/"):
            case "POST", "v2", "socket":
                return self._start(json.loads(body))
            case "GET", "v2", "socket":
                return _ok(
                    items=[{"id": str(each["id"]), "appName": each["appName"]} for each in self.open()]
                )
            case "DELETE", "v2", "socket", number:
                return self._close(self.sockets[int(number) - 1])
            case "GET", "v2", "contract":
                return self._contracts()
            case "GET", "v2", "telegram":
                urls = {
                    name: name if "://" in name else f"{self._api.url}/v1/{name}" for name in self.observed
                }
                return _ok(items=[{"id": name, "url": url} for name, url in urls.items()])
            case "GET", "v1", name:
                return 200, self.observed[name]
            case "GET", "v2", "parameter", _, "station":
                return _ok(**self.stations)
        return _error(404, "Not found.")

    def _contracts(self):
        if not self.lists_contracts:
            return _error(403, "Insufficient scope for contract.list.")
        return _ok(
            items=[
                {"id": self.lapses[name], "classification": name, "isValid": name in self.contract}
                for name in EVERYTHING
            ]
        )

    def _start(self, request):
        # The stricter of the two things that its document says.
        if len(request["appName"].encode()) >= 24:
            return _error(400, "The `appName` is up to 24 bytes.")
        for classification in request["classifications"]:
            if classification not in self.contract:
                return _error(402, self.no_contract.format(classification))
        with self._lock:
            if len(self.open()) >= self.limit:
                return _error(409, "The maximum number of simultaneous connections is full.")
            self.tickets.append(ticket := f"Tik.{secrets.token_hex(12)}")
            entry = self.add_socket(
                status="waiting", ticket=ticket, lapses=self.lapses["eew.forecast"], **request
            )
        return _ok(ticket=ticket, websocket={"id": entry["id"], "url": f"{self.url}?ticket={ticket}"})

    def _close(self, entry):
        if entry["status"] == "closed":
            return _error(404, "Socket ID not found.")
        self.deleted.append(entry["id"])
        entry["status"] = "closed"
        if entry["client"]:
            self.fail(4808, entry["client"])
        return 200, b""
