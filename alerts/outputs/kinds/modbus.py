"""Relay coils over Modbus TCP."""

import asyncio
import struct
from collections.abc import Iterable

from alerts.outputs.kinds import urls
from alerts.outputs.kinds.device import DeviceError, Refused, Switch, Target, Unconfirmed
from alerts.outputs.kinds.network import Wire
from receivers.runtime.language import Text

#: The transaction, the protocol, and the count of the bytes that follow.
_HEADER = struct.Struct(">HHH")
#: The unit, the function, the coil, and the value to write or the count to read.
_REQUEST = struct.Struct(">BBHH")
_READ_COILS, _WRITE_COIL = 1, 5
_ON = 0xFF00
#: Added to the function in the answer, which then has an exception's code.
_EXCEPTION = 0x80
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
    """Two requests are all it takes. pymodbus's client would wait out a timeout on a closed connection."""

    label = Text("接点 (Modbus TCP)", "Contact (Modbus TCP)")
    example_urls = ["modbus://192.0.2.10:502/1?coil=0"]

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
        request = self._frame(_WRITE_COIL, channel, _ON * on)
        # Success is an echo.
        if (answer := await self._ask(request)) != request[_HEADER.size + 1 :]:
            _check(answer, _WRITE_COIL)
            raise DeviceError("the answer does not confirm the write")

    def close_ahead(self, channel: str, others_on: Iterable[str]) -> bool:
        return self._wire.send_ahead(self._frame(_WRITE_COIL, channel, _ON))

    async def read(self, channel: str) -> bool | None:
        answer = await self._ask(self._frame(_READ_COILS, channel, 1))
        if answer[:2] == bytes([_READ_COILS + _EXCEPTION, _ILLEGAL_FUNCTION]):
            return None
        _check(answer, _READ_COILS)
        # After the function comes a count of bytes, and then the bits.
        return bool(answer[2] & 1) if answer[2:] else None

    async def close(self) -> None:
        self._wire.close()

    def _frame(self, function: int, coil: str, value: int) -> bytes:
        request = _REQUEST.pack(self._unit, function, int(coil), value)
        return _HEADER.pack(self._transaction, 0, len(request)) + request

    async def _ask(self, request: bytes) -> bytes:
        """Returns the answer from its function on."""
        try:
            return await self._wire.ask(request, self._read_answer)
        finally:
            self._transaction = self._transaction % 0xFFFF + 1

    async def _read_answer(self, reader: asyncio.StreamReader) -> bytes:
        transaction, protocol, length = _HEADER.unpack(await reader.readexactly(_HEADER.size))
        if (transaction, protocol) != (self._transaction, 0) or not 3 <= length <= 254:
            raise DeviceError(_NONSENSE)
        return (await reader.readexactly(length))[1:]


def _check(answer: bytes, function: int) -> None:
    if answer[0] == function + _EXCEPTION:
        if (code := answer[1]) in _REFUSALS:
            raise Refused(f"Modbus exception {code}: {_REFUSALS[code]}")
        raise Unconfirmed(f"Modbus exception {code}: {_FAILURES.get(code, 'see the manual of the device')}")
    if answer[0] != function:
        raise DeviceError(_NONSENSE)
