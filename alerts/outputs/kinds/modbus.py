"""Relay coils over Modbus TCP."""

import asyncio
import struct
from collections.abc import Iterable
from functools import cache

from pymodbus.framer import FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu.bit_message import ReadCoilsRequest, WriteSingleCoilRequest

from alerts.outputs.kinds import urls
from alerts.outputs.kinds.device import DeviceError, Refused, Switch, Target, Unconfirmed
from alerts.outputs.kinds.network import Wire

_DECODER = DecodePDU(is_server=False)
_FRAMER = FramerSocket(_DECODER)
#: The transaction, the protocol, and the count of the bytes that follow, of which the first is the unit.
_HEADER = struct.Struct(">HHH")
_NONSENSE = "the answer is not Modbus TCP, or not to this request"
_ILLEGAL_FUNCTION = 1
#: Only these prove that nothing was written.
_REFUSALS = {1: "illegal function", 2: "no such coil", 3: "illegal value", 6: "busy"}
_FAILURES = {
    4: "device failure",
    5: "still working on it",
    10: "no path through the gateway",
    11: "no answer behind the gateway",
}


def _parse(text: str) -> tuple[urls.Url, int, int]:
    url = urls.split(text, {"modbus": 502}, "modbus://HOST:PORT/UNIT?coil=N")
    unit = urls.number(url.path.strip("/") or "1", "the unit", 255)
    return url, unit, urls.number(url.options(["coil"]).get("coil", ""), "coil", 65535)


class Modbus(Switch):
    """pymodbus codes the frames. Its client would wait out a timeout on a connection that has closed."""

    @staticmethod
    def locate(url: str) -> Target:
        parts, unit, coil = _parse(url)
        # A connection for each unit, so that a dead one behind a gateway holds up no other.
        device = f"{parts.origin}/{unit}"
        return Target(device, str(coil), f"{device}?coil={coil}")

    def __init__(self, url: str) -> None:
        parts, self._unit, _ = _parse(url)
        self._wire = Wire(parts.host, parts.port)
        self._transaction = 1

    async def switch(self, channel: str, on: bool, others_on: Iterable[str]) -> None:
        request = _write_request(self._unit, channel, on)
        # Success is an echo.
        if (answer := await self._ask(request))[1:] != request[_HEADER.size + 1 :]:
            _check(_decode(answer, request))
            raise DeviceError("the answer does not confirm the write")

    def close_ahead(self, channel: str, others_on: Iterable[str]) -> bool:
        return self._wire.send_ahead(self._numbered(_write_request(self._unit, channel, True)))

    async def read(self, channel: str) -> bool | None:
        request = _read_request(self._unit, channel)
        answer = _decode(await self._ask(request), request)
        if answer.isError() and answer.exception_code == _ILLEGAL_FUNCTION:
            return None
        _check(answer)
        return answer.bits[0] if answer.bits else None

    async def close(self) -> None:
        self._wire.close()

    async def _ask(self, request: bytes) -> bytes:
        """Returns the answer from its unit on."""
        try:
            return await self._wire.ask(self._numbered(request), self._read_answer)
        finally:
            self._transaction = self._transaction % 0xFFFF + 1

    def _numbered(self, request: bytes) -> bytes:
        return self._transaction.to_bytes(2) + request[2:]

    async def _read_answer(self, reader: asyncio.StreamReader) -> bytes:
        transaction, protocol, length = _HEADER.unpack(await reader.readexactly(_HEADER.size))
        if (transaction, protocol) != (self._transaction, 0) or not 3 <= length <= 254:
            raise DeviceError(_NONSENSE)
        return await reader.readexactly(length)


@cache
def _write_request(unit: int, coil: str, on: bool) -> bytes:
    return _FRAMER.buildFrame(WriteSingleCoilRequest(dev_id=unit, address=int(coil), bits=[on]))


@cache
def _read_request(unit: int, coil: str) -> bytes:
    return _FRAMER.buildFrame(ReadCoilsRequest(dev_id=unit, address=int(coil), count=1))


def _decode(answer: bytes, request: bytes) -> ModbusPDU:
    decoded = _DECODER.decode(answer[1:]) if answer[1] & 0x7F == request[_HEADER.size + 1] else None
    if decoded is None:
        raise DeviceError(_NONSENSE)
    return decoded


def _check(answer: ModbusPDU) -> None:
    if answer.isError():
        code = answer.exception_code
        if code in _REFUSALS:
            raise Refused(f"Modbus exception {code}: {_REFUSALS[code]}")
        raise Unconfirmed(f"Modbus exception {code}: {_FAILURES.get(code, 'see the manual of the device')}")
