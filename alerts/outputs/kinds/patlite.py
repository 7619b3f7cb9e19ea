"""PATLITE signal towers, by their socket protocol (PNS) or by HTTP."""

import asyncio
from collections.abc import Iterable

from alerts.outputs.kinds import urls
from alerts.outputs.kinds.device import DeviceError, Refused, Switch, Target, Unconfirmed
from alerts.outputs.kinds.http import HttpPeer
from alerts.outputs.kinds.network import ANSWER_TIMEOUT_S, Wire
from receivers.runtime.language import Text

#: A channel is a digit for each of these, as on the wire.
PARTS = ("red", "amber", "green", "blue", "white", "buzzer")
OFF, KEEP = "0", "9"
#: The red lamp flashes and the buzzer sounds, on every model.
DEFAULT_PATTERN = "299991"
_PRODUCT_IDS = {"nh": b"XX", "lr5": b"AB", "la6": b"AB"}
_ACK, _NAK = b"\x06", b"\x15"
#: A status of unknown length has ended when the tower has been silent for so long.
_STATUS_PAUSE_S = 0.2
_MAX_STATUS_BYTES = 64
#: A status of these lengths ends in what the lamps and the buzzer show.
_STATUSES_WITH_PATTERN = (6, 15)
_NONSENSE = "the answer is not PNS"
_PORTS = {"patlite": 10000, "pns": 10000, "http": 80, "https": 443, "patlite+http": 80, "patlite+https": 443}


def _parse(text: str) -> tuple[urls.Url, str, str]:
    url = urls.split(text, _PORTS, "patlite://HOST:PORT?red=2&buzzer=1, or http://HOST?red=2&buzzer=1")
    options = url.options([*PARTS, "alert", "model"])
    if url.path.rstrip("/") not in ("", "/api/control"):
        raise ValueError("a tower's URL has no path")
    if (model := options.get("model", "nh")) not in _PRODUCT_IDS:
        raise ValueError(f"model must be one of {', '.join(_PRODUCT_IDS)}")
    digits = options.get("alert", KEEP * len(PARTS) if options.keys() & PARTS else DEFAULT_PATTERN)
    if len(digits) != len(PARTS):
        raise ValueError("alert must be six digits: five lamps and the buzzer")
    pattern = "".join(
        str(urls.number(options.get(part, digit), part, 9)) for part, digit in zip(PARTS, digits, strict=True)
    )
    # The tower would say so only at the first alert.
    if model == "lr5" and ("8" in pattern or pattern[-1] not in "019"):
        raise ValueError("an LR5-LAN takes 0 to 7 for a lamp, and 0 or 1 for the buzzer")
    if model == "la6" and (set(pattern[:-1]) - set("0129") or pattern[-1] not in "01239"):
        raise ValueError("an LA6-POE takes 0 to 2 for a lamp, and 0 to 3 for the buzzer")
    if set(pattern) <= {OFF, KEEP}:
        raise ValueError("the URL turns no lamp or buzzer on")
    return url, model, pattern


class Patlite(Switch):
    label = Text("信号灯 (PATLITE)", "Signal tower (PATLITE)")
    example_urls = ["patlite://192.0.2.11:10000?red=2&buzzer=1", "http://192.0.2.11?red=2&buzzer=1"]
    drills_may_share = channels_overlap = True

    @staticmethod
    def locate(url: str) -> Target:
        parts, model, pattern = _parse(url)
        options = [f"{part}={digit}" for part, digit in zip(PARTS, pattern, strict=True) if digit != KEEP]
        options += [f"model={model}"] * (model != "nh")
        device = repr((parts.host, parts.port, "http" in parts.scheme, parts.user, parts.password, model))
        return Target(device, pattern, f"{parts.origin}?{'&'.join(options)}")

    def __init__(self, url: str) -> None:
        parts, model, _ = _parse(url)
        self._product_id = _PRODUCT_IDS[model]
        self._http = HttpPeer(parts, ANSWER_TIMEOUT_S) if "http" in parts.scheme else None
        self._wire = Wire(parts.host, parts.port)
        self._status_bytes = 0

    async def switch(self, channel: str, on: bool, others_on: Iterable[str]) -> None:
        digits = _digits(channel, on, others_on)
        if self._http:
            answer = await self._http.request("GET", f"/api/control?alert={digits}", {})
            if not answer.lstrip().startswith(b"Success"):
                raise Unconfirmed("the tower did not answer Success; check that HTTP control is enabled")
        elif await self._wire.ask(self._command(digits), _read_verdict) == _NAK:
            raise Refused("the tower refused the command; check the model and the patterns")

    def close_ahead(self, channel: str, others_on: Iterable[str]) -> bool:
        return not self._http and self._wire.send_ahead(self._command(_digits(channel, True, others_on)))

    async def read(self, channel: str) -> bool | None:
        if self._http:
            await self._http.probe()
            return None
        if (status := await self._wire.ask(self._frame(b"G", b""), self._read_status)) == _NAK:
            raise Refused("the tower refused to give its status; check the model")
        if len(status) not in _STATUSES_WITH_PATTERN:
            return None
        shown = zip(channel, map(str, status[-len(PARTS) :]), strict=True)
        return any(own == digit for own, digit in shown if own not in (OFF, KEEP))

    async def close(self) -> None:
        self._wire.close()
        if self._http:
            await self._http.close()

    async def _read_status(self, reader: asyncio.StreamReader) -> bytes:
        """Nothing says how long it is: 6 bytes, 13 or 15 by an LA6-POE's mode, or a lone verdict."""
        status = await reader.readexactly(1)
        while len(status) != self._status_bytes:
            may_be_whole = status in (_ACK, _NAK) or len(status) >= len(PARTS)
            try:
                async with asyncio.timeout(_STATUS_PAUSE_S if may_be_whole else None):
                    more = await reader.read(_MAX_STATUS_BYTES)
            except TimeoutError:
                more = b""
            status += more
            if len(status) > _MAX_STATUS_BYTES or not (more or may_be_whole):
                raise DeviceError(_NONSENSE)
            if not more:
                self._status_bytes = len(status)
        return status

    def _command(self, digits: str) -> bytes:
        return self._frame(b"S", bytes(map(int, digits)))

    def _frame(self, command: bytes, data: bytes) -> bytes:
        return self._product_id + command + b"\0" + len(data).to_bytes(2) + data


def _digits(channel: str, on: bool, others_on: Iterable[str]) -> str:
    """Outputs may share the buzzer or a lamp: the highest pattern among those that are on is shown."""
    lit = [*others_on, channel] if on else [*others_on]
    return "".join(
        KEEP if digit == KEEP else max((p[place] for p in lit if p[place] != KEEP), default=OFF)
        for place, digit in enumerate(channel)
    )


async def _read_verdict(reader: asyncio.StreamReader) -> bytes:
    if (answer := await reader.readexactly(1)) not in (_ACK, _NAK):
        raise DeviceError(_NONSENSE)
    return answer
