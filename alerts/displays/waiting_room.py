"""While tokens or sites are unread, a kiosk's page is told to come back. Django would call it revoked."""

from typing import Any

from django.http.cookie import parse_cookie
from django.urls import Resolver404

from alerts.displays.consumers import TOKEN_COOKIE, DisplayGate
from receivers.runtime.endpoints import RETRY_AFTER, AlertPathEndpoint
from receivers.runtime.keyring import bearer_token, header

_TEXT = (
    "報知できません。サーバーが端末の登録をまだ確認できません。自動で再試行します。\n"
    "Not able to alert. The server cannot check this display's token yet. Trying again.\n"
).encode()


class WaitingRoom(AlertPathEndpoint):
    def __init__(self, gate: DisplayGate) -> None:
        super().__init__()
        self._gate = gate

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        self.scope, self.base_send = scope, send
        if self._gate.tokens.is_complete() or not self._is_turned_away():
            # The router goes on to its next route.
            raise Resolver404
        headers = [(b"Content-Type", b"text/plain; charset=utf-8"), (b"Cache-Control", b"no-store")]
        await self.send_response(503, _TEXT, headers=[*headers, RETRY_AFTER, (b"Refresh", RETRY_AFTER[1])])

    def _is_turned_away(self) -> bool:
        code = self.scope["url_route"]["kwargs"].get("code")
        if code is None:
            return self.scope["method"] == "POST"
        site, cookies = self._gate.hub.site(code), parse_cookie(header(self.scope, b"cookie"))
        token = bearer_token(self.scope) or (cookies.get(f"{TOKEN_COOKIE}{site.id}", "") if site else "")
        if site is None:
            return bool(token) or any(name.startswith(TOKEN_COOKIE) for name in cookies)
        return bool(token) and not self._gate.tokens.knows(token)
