"""Sites, tokens and sockets, as a test of a running server needs them."""

import json
import time

from websockets.sync.client import connect

from alerts.models import DisplayToken
from forecasts.models import Site
from receivers.models import IngestToken

#: Intensity 4 and no shaking at all, respectively, for a default Quake.
TOYAMA = {"latitude": 36.70, "longitude": 137.21, "area_code": "380"}
NAHA = {"latitude": 26.21, "longitude": 127.68, "area_code": "801"}
PATIENCE_S = 60


def make_site(code="toyama", **columns):
    place = NAHA if code == "naha" else TOYAMA
    return Site.objects.create(code=code, **{"name": code.title(), **place, **columns})


def _issue(row):
    token = row.generate()
    row.save()
    return token


def ingest_token(name="test"):
    return _issue(IngestToken(name=name))


def display_token(site, name=""):
    return _issue(DisplayToken(site=site, name=name))


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


class Socket:
    def __init__(self, url, headers=None, **options):
        self.connection = connect(
            url, additional_headers=headers, proxy=None, open_timeout=PATIENCE_S, max_size=None, **options
        ).__enter__()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.connection.close()

    def send(self, message):
        self.connection.send(json.dumps(message) if isinstance(message, dict) else message)

    def next(self, kind=None, where=lambda message: True):
        """The next message of this type for which `where` holds."""
        deadline = time.monotonic() + PATIENCE_S
        while True:
            message = json.loads(self.connection.recv(max(deadline - time.monotonic(), 0)))
            if kind in (None, message.get("type")) and where(message):
                return message


class Ingest(Socket):
    def __init__(self, server, token=None):
        super().__init__(f"{server.ws_url}/ws/ingest/", bearer(token or ingest_token()))

    def deliver(self, telegram):
        """Send a telegram, and return the status of the answer."""
        self.send(telegram)
        return self.next()["status"]


class Display(Socket):
    def __init__(self, server, site, token=None):
        """`site` is a Site, or with a token just its code."""
        code = getattr(site, "code", site)
        super().__init__(f"{server.ws_url}/ws/sites/{code}/", bearer(token or display_token(site)))
        self.first_state = self.next("state")

    def alerts(self, where=bool):
        """The alerts of the next state for which `where(alerts)` holds; by default, that has any."""
        return self.next("state", lambda state: where(state["alerts"]))["alerts"]
