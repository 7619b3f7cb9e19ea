import asyncio

import pytest

from receivers.delivery import Receipt, Status
from receivers.ingest.gate import BYTE_BURST, TELEGRAM_BURST, IngestGate
from receivers.runtime import rate


@pytest.mark.parametrize(("size", "allowed"), [(10, TELEGRAM_BURST), (2**21, BYTE_BURST // 2**21)])
def test_a_sender_past_its_rate_is_refused_for_a_while_and_the_others_are_not(size, allowed, monkeypatch):
    now = [0]
    monkeypatch.setattr(rate, "time", type("Time", (), {"monotonic": lambda: now[0]}))

    async def accept(arrival):
        return Receipt(Status.ACCEPTED, "")

    async def main():
        gate, telegram = IngestGate(None, accept), bytes(size)
        answers = [(await gate.submit("flood", telegram)).status for _ in range(allowed + 1)]
        assert answers == ["accepted"] * allowed + ["rejected"]
        assert (await gate.submit("another", telegram)).status == "accepted"
        now[0] += 1
        assert (await gate.submit("flood", telegram)).status == "accepted"

    asyncio.run(main())
