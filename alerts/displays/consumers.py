import logging
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import orjson

from alerts.displays.hub import DisplayHub
from alerts.displays.messages import moment
from alerts.displays.sessions import Sessions, Viewer, cookies
from receivers.runtime.consumers import CLOSE_TOO_FREQUENT, AlertPathConsumer
from receivers.runtime.keyring import CannotCheck, Keyring, bearer_token
from receivers.runtime.rate import RateLimit

logger = logging.getLogger(__name__)

#: A paired kiosk keeps its token in the cookie of this name followed by the site's id.
TOKEN_COOKIE = "eewfleet_display_"
#: A browser can send a token to another origin only as a subprotocol. It offers this one beside it.
SUBPROTOCOL = "eewfleet"
MESSAGES_PER_SECOND, MESSAGE_BURST = 30, 200


class Kiosk(NamedTuple):
    """The holder of a display token."""

    token_id: int
    site_code: str
    name: str


@dataclass
class DisplayGate:
    """What every display's socket of this process shares."""

    hub: DisplayHub
    tokens: Keyring[Kiosk]
    sessions: Sessions
    #: Returns once an admin's latest change has reached this process, or the database has not answered.
    catch_up: Callable[[], Awaitable[None]]
    #: By the `type` of a message from a display.
    handlers: dict[str, Callable[["DisplayConsumer", dict[str, Any]], Awaitable[None]]] = field(
        default_factory=lambda: {"ping": DisplayConsumer.answer_ping}
    )
    on_connect: list[Callable[["DisplayConsumer"], None]] = field(default_factory=list)
    on_disconnect: list[Callable[["DisplayConsumer"], None]] = field(default_factory=list)


class DisplayConsumer(AlertPathConsumer):
    def __init__(self, gate: DisplayGate) -> None:
        super().__init__()
        self.site_code = ""
        #: Who is watching; None until admitted, and again once released.
        self.holder: Kiosk | Viewer | None = None
        self._gate = gate
        self._rate = RateLimit(MESSAGES_PER_SECOND, MESSAGE_BURST)

    async def connect(self) -> None:
        self.site_code = self.scope["url_route"]["kwargs"]["code"]
        holder = await self._kiosk() or await self._viewer()
        if holder and not self._gate.hub.site(self.site_code):
            await self._gate.catch_up()
        if not self._gate.hub.site(self.site_code) and not self._gate.tokens.is_complete():
            raise CannotCheck
        if not holder or not self._gate.hub.site(self.site_code):
            await self.close()
            return
        self.holder = holder
        await self.accept()
        await self._gate.hub.attach(self)
        for connected in self._gate.on_connect:
            connected(self)

    async def accept(self, subprotocol: str | None = None) -> None:
        await super().accept(SUBPROTOCOL if SUBPROTOCOL in self._subprotocols else None)

    @property
    def may_act(self) -> bool:
        """A kiosk speaks for its site; a person needs the right to."""
        return isinstance(self.holder, Kiosk) or bool(self.holder and self.holder.may_act_at(self.site_code))

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        if self.holder is None:
            return
        if not self._rate.allows():
            self.release()
            await self.close(CLOSE_TOO_FREQUENT)
            return
        # Whatever a display says, it goes on getting its alerts.
        try:
            message = orjson.loads(text_data or bytes_data or b"")
            handler = self._gate.handlers[message["type"]]
        except (orjson.JSONDecodeError, KeyError, TypeError):
            await self.send_json({"type": "error", "detail": "not a JSON object with a known type"})
            return
        try:
            await handler(self, message)
        except ValueError as error:
            await self.send_json({"type": "error", "refused": message["type"], "detail": str(error)})
        except Exception:
            logger.exception("A message from a display of %s cannot be handled", self.site_code)

    async def answer_ping(self, message: dict[str, Any]) -> None:
        """The round trip tells a display how far its own clock is from the server's."""
        if not isinstance(message.get("t"), int | float):
            raise ValueError("a ping needs a number as t")
        await self.send_json(
            {"type": "pong", "t": message["t"], "server_time": moment(self._gate.hub.clock.now())}
        )

    def release(self) -> None:
        self._gate.tokens.unwatch(self.revoked)
        self._gate.sessions.release(self.revoked)
        if self.holder:
            self._gate.hub.detach(self)
            try:
                for disconnected in self._gate.on_disconnect:
                    disconnected(self)
            finally:
                self.holder = None

    @property
    def _subprotocols(self) -> list[str]:
        return self.scope.get("subprotocols") or []

    async def _kiosk(self) -> Kiosk | None:
        token = bearer_token(self.scope) or next((p for p in self._subprotocols if p != SUBPROTOCOL), "")
        if not token and (site := self._gate.hub.site(self.site_code)):
            token = cookies(self.scope).get(f"{TOKEN_COOKIE}{site.id}", "")
        kiosk = await self._gate.tokens.holder_of(token)
        if kiosk is None or kiosk.site_code != self.site_code:
            return None
        self._gate.tokens.watch(token, self.revoked)
        return kiosk

    async def _viewer(self) -> Viewer | None:
        viewer = await self._gate.sessions.admit(self.scope, self.revoked)
        return viewer if viewer and viewer.may_see(self.site_code) else None
