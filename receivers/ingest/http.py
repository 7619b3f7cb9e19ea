import asyncio

from receivers.delivery import Receipt, Status
from receivers.formats import MAX_TELEGRAM_BYTES
from receivers.ingest.gate import TOO_FREQUENT, IngestGate, answer
from receivers.runtime.endpoints import AlertPathEndpoint
from receivers.runtime.keyring import bearer_token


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
        await self.send_json(_http_status(receipt, len(body)), answer(receipt))


def _http_status(receipt: Receipt, size: int) -> int:
    if not receipt.on_disk:
        return 503
    if receipt is TOO_FREQUENT:
        return 429
    if receipt.status is Status.REJECTED:
        return 413 if size > MAX_TELEGRAM_BYTES else 400
    return 200
