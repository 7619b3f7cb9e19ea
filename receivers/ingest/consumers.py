import asyncio
from collections.abc import Awaitable

from receivers.delivery import Receipt
from receivers.formats import MAX_TELEGRAM_BYTES
from receivers.ingest.gate import TELEGRAM_BURST, TOO_FREQUENT, IngestGate, answer, http_status
from receivers.runtime.background import spawn
from receivers.runtime.consumers import CLOSE_TOO_FREQUENT, AlertPathConsumer
from receivers.runtime.endpoints import AlertPathEndpoint
from receivers.runtime.keyring import bearer_token

MAX_UNANSWERED = 2 * TELEGRAM_BURST


class IngestConsumer(AlertPathConsumer):
    """A telegram per message. Answers keep their order, but no telegram waits for an earlier answer."""

    def __init__(self, gate: IngestGate) -> None:
        super().__init__()
        self._gate = gate
        self._sender: str | None = None
        self._receipts: asyncio.Queue[Awaitable[Receipt]] = asyncio.Queue(MAX_UNANSWERED)
        self._answering: asyncio.Task[None] | None = None

    async def connect(self) -> None:
        token = bearer_token(self.scope)
        self._sender = await self._gate.tokens.holder_of(token)
        if self._sender is None:
            await self.close()
            return
        self._gate.tokens.watch(token, self.revoked)
        self._answering = spawn(self._answer())
        await self.accept()

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        if self._sender is None:
            return
        if self._receipts.full():
            self.release()
            await self.close(CLOSE_TOO_FREQUENT)
            return
        telegram = text_data.encode() if text_data else bytes_data or b""
        self._receipts.put_nowait(self._gate.submit(self._sender, telegram))
        # Let this telegram's alerts start on their way before the next one is read.
        await asyncio.sleep(0)

    def release(self) -> None:
        self._sender = None
        self._gate.tokens.unwatch(self.revoked)
        if self._answering:
            self._answering.cancel()

    async def _answer(self) -> None:
        while True:
            receipt = await self._receipts.get()
            # Shielded: a sender that hangs up must not stop its telegram from being journalled.
            await self.send_json(answer(await asyncio.shield(receipt)))


class IngestEndpoint(AlertPathEndpoint):
    methods = ("POST",)

    def __init__(self, gate: IngestGate) -> None:
        super().__init__()
        self._gate = gate

    async def handle(self, body: bytes) -> None:
        sender = await self._gate.tokens.holder_of(bearer_token(self.scope))
        if sender is None:
            await self.refuse_token("ingest")
            return
        receipt = await asyncio.shield(self._gate.submit(sender, body))
        refusal = 429 if receipt is TOO_FREQUENT else 413 if len(body) > MAX_TELEGRAM_BYTES else 400
        await self.send_json(http_status(receipt, refusal), answer(receipt))
