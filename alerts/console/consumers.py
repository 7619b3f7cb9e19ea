"""The fleet console's socket. Only a session opens it."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from datetime import datetime

import msgspec

from alerts.console.answers import Answers
from alerts.console.identity import key_of
from alerts.console.stream import FleetStream
from alerts.displays.hub import DisplayHub
from alerts.displays.sessions import Sessions, Viewer
from receivers.reports import Mode
from receivers.runtime.consumers import CLOSE_TOO_FREQUENT, AlertPathConsumer
from receivers.runtime.rate import RateLimit

MESSAGES_PER_SECOND, MESSAGE_BURST = 10, 100


class _Handled(msgspec.Struct, tag="handled"):
    site: str
    mode: Mode
    at: datetime


class _Press(msgspec.Struct, tag="press"):
    site: str
    output: int


_requests: msgspec.json.Decoder[_Handled | _Press] = msgspec.json.Decoder(_Handled | _Press)


@dataclass(frozen=True)
class ConsoleGate:
    """What every console's socket of this process shares."""

    hub: DisplayHub
    sessions: Sessions
    #: As in DisplayGate.
    catch_up: Callable[[], Awaitable[None]]
    stream: FleetStream
    answers: Answers
    #: Given the site's code, the output's id and who pressed. Raises ValueError.
    press: Callable[[str, int, str], None]


class ConsoleConsumer(AlertPathConsumer):
    def __init__(self, gate: ConsoleGate) -> None:
        super().__init__()
        self._gate = gate
        self._viewer: Viewer | None = None
        self._rate = RateLimit(MESSAGES_PER_SECOND, MESSAGE_BURST)

    async def connect(self) -> None:
        self._viewer = await self._gate.sessions.admit(self.scope, self.revoked)
        if self._viewer is None:
            await self.close()
            return
        await self.accept()
        # A site that was added a moment ago is in the first state.
        await self._gate.catch_up()
        if self._viewer:
            self._gate.stream.attach(self, self._viewer)

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        if self._viewer is None:
            return
        if not self._rate.allows():
            self.release()
            await self.close(CLOSE_TOO_FREQUENT)
            return
        try:
            self._act(_requests.decode(text_data or bytes_data or b""), self._viewer)
        except (ValueError, RecursionError) as error:
            await self.send_json({"type": "error", "detail": str(error)})

    def release(self) -> None:
        self._viewer = None
        self._gate.sessions.release(self.revoked)
        self._gate.stream.detach(self)

    def _act(self, request: _Handled | _Press, viewer: Viewer) -> None:
        site = self._gate.hub.site(request.site)
        if site is None or not viewer.may_act_at(site.code):
            raise ValueError("you may not act at this site")
        if isinstance(request, _Press):
            self._gate.press(site.code, request.output, key_of(viewer))
        else:
            self._gate.answers.mark_handled(site, request.mode.value, request.at, viewer)
