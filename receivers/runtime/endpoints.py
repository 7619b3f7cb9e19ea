from typing import Any

import orjson
from channels.consumer import AsyncConsumer

from receivers.runtime.keyring import CannotCheck

RETRY_AFTER = b"Retry-After", b"5"


class AlertPathEndpoint(AsyncConsumer):
    """An HTTP route that is answered on the event loop, without Django's middleware, threads or database."""

    methods: tuple[str, ...] = ("GET", "HEAD")

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        self.scope, self.base_send = scope, send
        chunks = []
        while True:
            message = await receive()
            if message["type"] != "http.request":
                return
            chunks.append(message.get("body", b""))
            if not message.get("more_body"):
                break
        if scope["method"] not in self.methods:
            allowed = ", ".join(self.methods)
            await self.send_json(405, {"detail": f"use {allowed}"}, (b"Allow", allowed.encode()))
            return
        try:
            await self.handle(b"".join(chunks))
        except CannotCheck:
            refusal = {"status": "rejected", "detail": "the server cannot read its tokens; send it again"}
            await self.send_json(503, refusal, RETRY_AFTER)

    async def handle(self, body: bytes) -> None:
        raise NotImplementedError

    async def send_response(self, status: int, body: bytes, headers: list[tuple[bytes, bytes]]) -> None:
        await self.base_send({"type": "http.response.start", "status": status, "headers": headers})
        await self.base_send({"type": "http.response.body", "body": body})

    async def send_json(self, status: int, content: Any, *headers: tuple[bytes, bytes]) -> None:
        body = orjson.dumps(content)
        common = [
            (b"Content-Type", b"application/json"),
            (b"Content-Length", b"%d" % len(body)),
            (b"Cache-Control", b"no-store"),
            (b"X-Content-Type-Options", b"nosniff"),
        ]
        await self.send_response(status, body, headers=[*common, *headers])

    async def refuse_token(self, kind: str) -> None:
        refusal = {
            "status": "rejected",
            "detail": f"send a valid {kind} token as Authorization: Bearer TOKEN",
        }
        await self.send_json(401, refusal, (b"WWW-Authenticate", b"Bearer"))
