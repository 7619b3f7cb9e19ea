"""A site's page, as static/display/link.js keeps its socket. It notes all that it shows."""

import re
from typing import NamedTuple

import orjson

from tests.simulation.networks import Socket

SILENCE_S, CONNECT_S = 10, 15
FIRST_RETRY_S, LAST_RETRY_S = 0.5, 4


class Shown(NamedTuple):
    mode: str
    event_id: str
    stage: str
    magnitude: float | None


class State(NamedTuple):
    sent_at: float
    process: object
    alerts: list[Shown]


class Display:
    """It has one socket, so no second server covers for a first. It tries its own server before others."""

    def __init__(self, world, site, place):
        self.site = site
        self.name = f"{site} display of {place}"
        self.states = []
        #: When it changed to able or not able, and to which.
        self.ability = [(0.0, False)]
        #: Why it is not able, without the figures.
        self.reason = ""
        #: When it was served, and by which process; None when by none.
        self.servers = [(0.0, None)]
        self._world, self._random, self._place = world, world.random(self.name), place
        self._socket = self._timeout = None
        self._failures = 0
        world.outside.call_later(self._random.uniform(1, 3), self._connect)

    def __str__(self):
        return self.name

    def _connect(self):
        serving = [each for each in self._world.processes.values() if each.is_serving]
        own = [each for each in serving if each.place == self._place]
        if not (choices := serving if self._failures > 2 else own):
            self._drop()
            return
        path = f"/ws/sites/{self.site}/"
        self._socket = Socket(self._world, self._random.choice(choices), path, self.site, self._hear)
        self._wait(CONNECT_S)

    def _wait(self, seconds):
        if self._timeout:
            self._timeout.cancel()
        self._timeout = self._world.outside.call_later(seconds, self._drop)

    def _drop(self):
        if self._socket:
            self._socket.close()
            self._timeout.cancel()
            self._socket = None
            self.servers.append((self._world.now, None))
        self._say(False, "no connection")
        pause_s = min(FIRST_RETRY_S * 2**self._failures, LAST_RETRY_S) * (0.5 + self._random.random())
        self._failures += 1
        self._world.outside.call_later(pause_s, self._connect)

    def _hear(self, text, sent_at):
        if text is None:
            self._drop()
            return
        message, process = orjson.loads(text), self._socket.process
        if message["type"] == "state":
            if self.servers[-1][1] is not process:
                self.servers.append((self._world.now, process))
            self._failures = 0
            self._show(State(sent_at, process, list(map(_shown, message["alerts"]))))
        elif message["type"] != "heartbeat" or self.servers[-1][1] is None:
            return
        self._wait(SILENCE_S)
        health = message["health"]
        self._say(health["able"], " ".join(fault["en"] for fault in health["faults"]))

    def _show(self, state):
        before = self.states[-1].alerts if self.states else []
        self.states.append(state)
        if state.alerts != before:
            words = "; ".join(" ".join(map(str, alert)) for alert in state.alerts)
            self._world.note(self, f"shows {words or 'nothing'}, from {state.process}")
            self._world.totals.update(f"shown: {a.mode} {a.stage}" for a in state.alerts if a not in before)

    def _say(self, is_able, reason):
        self.reason = "" if is_able else re.sub(r"\d+", "N", reason)
        if is_able != self.ability[-1][1]:
            self.ability.append((self._world.now, is_able))
            if is_able:
                self._world.note(self, "is able")
            else:
                self._world.note(self, f"is not able: {reason}", "displays that turned not able")


def _shown(alert):
    return Shown(alert["mode"], alert["event_id"], alert["stage"], (alert["source"] or {}).get("magnitude"))
