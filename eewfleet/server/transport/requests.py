import asyncio
from io import BytesIO
from tempfile import SpooledTemporaryFile
from typing import Any

import orjson
from daphne.http_protocol import WebRequest

from eewfleet.access.middleware import has_upload_pass
from receivers.formats import MAX_TELEGRAM_BYTES

MAX_BODY_BYTES = 2 * MAX_TELEGRAM_BYTES
#: Admins upload reference data, sheets and sounds. These bodies wait on disk, a few at a time.
MAX_UPLOAD_BYTES = 512 * 2**20
MAX_UPLOADS = 2
#: So much past the limit is read and dropped, since most clients read no answer before they have sent all.
DRAINED_BYTES = 32 * 2**20
_IN_MEMORY_BYTES = 256 * 1024
_CHUNK_BYTES = 64 * 1024


class BoundedRequest(WebRequest):
    """Daphne reads a body of any size, and then copies all of it into memory."""

    _uploads: set["BoundedRequest"] = set()

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options | {"parsePOSTFormSubmission": False})
        self._body = SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        self._limit = MAX_BODY_BYTES
        self._size = 0
        self._hung_up = False
        self._has_room = asyncio.Event()

    def gotLength(self, length: int | None) -> None:
        self.content = BytesIO()
        is_large = MAX_BODY_BYTES < (length or 0) <= MAX_UPLOAD_BYTES
        cookies = (self.getHeader(b"Cookie") or b"").decode("latin-1")
        if is_large and len(self._uploads) < MAX_UPLOADS and has_upload_pass(cookies):
            self._uploads.add(self)
            self._limit = MAX_UPLOAD_BYTES
        if (length or 0) > self._limit + DRAINED_BYTES:
            self._hang_up()

    def handleContentChunk(self, data: bytes) -> None:
        self._size += len(data)
        if self._size <= self._limit and not self._hung_up:
            self._body.write(data)
        elif self._size > self._limit + DRAINED_BYTES:
            self._hang_up()

    def process(self) -> Any:
        if self._size > self._limit or self._hung_up:
            return self._hang_up()
        self._body.seek(0)
        return super().process()

    def with_body(self, receive: Any) -> Any:
        """An ASGI `receive` that gives the body piece by piece, in place of the empty one that Daphne has."""
        pending = True

        async def receive_body() -> dict[str, Any]:
            nonlocal pending
            if not pending or self._body.closed:
                while (message := await receive())["type"] == "http.request":
                    pass
                return message
            chunk = self._body.read(_CHUNK_BYTES)
            pending = len(chunk) == _CHUNK_BYTES
            return {"type": "http.request", "body": chunk, "more_body": pending}

        return receive_body

    def paced(self, send: Any) -> Any:
        """An ASGI `send` with which a download goes on only as its client reads."""

        async def send_paced(message: dict[str, Any]) -> None:
            await send(message)
            if message.get("more_body"):
                await self._has_room.wait()

        self._has_room.set()
        self.registerProducer(self, streaming=True)
        return send_paced

    def pauseProducing(self) -> None:
        self._has_room.clear()

    def resumeProducing(self) -> None:
        self._has_room.set()

    stopProducing = resumeProducing

    def finish(self) -> None:
        if self.producer:
            self.unregisterProducer()
        super().finish()

    def release(self) -> None:
        self._has_room.set()
        self._uploads.discard(self)
        self._body.close()

    def _hang_up(self) -> None:
        if not self._hung_up:
            self._hung_up = True
            detail = f"the request is larger than {self._limit // 2**20} MiB"
            body = orjson.dumps({"status": "rejected", "detail": detail})
            head = (
                b"HTTP/1.1 413 Content Too Large\r\nContent-Type: application/json\r\nConnection: close\r\n"
            )
            self.channel.transport.write(head + b"Content-Length: %d\r\n\r\n" % len(body) + body)
            self.channel.loseConnection()
