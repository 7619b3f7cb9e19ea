"""What the ingest socket and its HTTP twin share: who may send, how much, and the answer."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable

from receivers.delivery import Arrival, Deliver, Receipt, Status
from receivers.models import IngestToken
from receivers.runtime.configuration import Section
from receivers.runtime.keyring import Keyring
from receivers.runtime.rate import RateLimit

# JMA can issue about 20 reports a second, each in several forms.
TELEGRAMS_PER_SECOND, TELEGRAM_BURST = 200, 2000
BYTES_PER_SECOND, BYTE_BURST = 4 * 2**20, 64 * 2**20

TOO_FREQUENT = Receipt(
    Status.REJECTED, f"more than {TELEGRAMS_PER_SECOND} telegrams or {BYTES_PER_SECOND // 2**20} MiB a second"
)


class IngestGate:
    def __init__(self, tokens: Keyring[str], deliver: Deliver) -> None:
        self.tokens = tokens
        self._deliver = deliver
        self._limits: defaultdict[str, tuple[RateLimit, RateLimit]] = defaultdict(
            lambda: (RateLimit(TELEGRAMS_PER_SECOND, TELEGRAM_BURST), RateLimit(BYTES_PER_SECOND, BYTE_BURST))
        )

    def section(self) -> Section[dict[str, str]]:
        def load() -> dict[str, str]:
            return dict(IngestToken.objects.filter(revoked_at=None).values_list("digest", "name"))

        return Section("ingest-tokens", [IngestToken], load, dict, self.tokens.replace)

    def submit(self, sender: str, telegram: bytes) -> Awaitable[Receipt]:
        telegrams, size = self._limits[sender]
        if telegrams.allows() and size.allows(len(telegram)):
            return self._deliver(Arrival(telegram, f"ingest:{sender}"))
        refusal: asyncio.Future[Receipt] = asyncio.Future()
        refusal.set_result(TOO_FREQUENT)
        return refusal


def answer(receipt: Receipt) -> dict[str, str]:
    return {"status": receipt.status, "detail": receipt.detail}


def http_status(receipt: Receipt, if_rejected: int) -> int:
    if not receipt.on_disk:
        return 503
    return if_rejected if receipt.status is Status.REJECTED else 200
