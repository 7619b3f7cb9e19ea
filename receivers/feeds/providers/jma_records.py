"""The records of the JMA socket procedure (JMAソケット手順), and the telegram inside one."""

import asyncio
import re
import struct
from typing import NamedTuple

from receivers.feeds.status import FeedError
from receivers.runtime.language import Text

HEADER_BYTES, BCH_BYTES = 10, 20
MAX_PAYLOAD_BYTES = 720_000
HEALTH_REPLY = b"00000003ENCHK"

_HEADER = re.compile(rb"\d{8}[A-Za-z]{2}")
_ACKNOWLEDGED_BYTES = 30
_BODY_START = re.compile(rb"\x1f\x8b|PK\x03\x04|<\?xml|<Report")
_LONGEST_HEADING = 64
# WMO's heading. VXSE is early warnings and observed reports; a code telegram's heading is in kana.
_OTHER_PRODUCT = re.compile(rb"\s*(?!VXSE)[A-Z]{4}\d\d [A-Z]{4} \d{6}")


class Record(NamedTuple):
    header: bytes
    payload: bytes

    @property
    def is_health_check(self) -> bool:
        return self.header[8:] == b"EN" and self.payload == b"chk"

    @property
    def is_checkpoint(self) -> bool:
        return self.header[8:9].islower()

    @property
    def holds_telegram(self) -> bool:
        """As opposed to a control record, a fax or J-Alert's own."""
        return self.header[8:].upper() in (b"AN", b"BI")

    def acknowledgement(self) -> bytes:
        payload = b"ACK" + (self.header + self.payload[:_ACKNOWLEDGED_BYTES])[:_ACKNOWLEDGED_BYTES]
        return b"%08dEN%s" % (len(payload), payload)


class Contents(NamedTuple):
    telegram: bytes
    test: bool
    checksum_agrees: bool
    resent: bool = False
    #: Its heading names something that we do not read, such as a tsunami bulletin or a map.
    other_product: bool = False


async def read_record(reader: asyncio.StreamReader) -> Record:
    """After a bad header there is no finding the next record, so the connection must go."""
    header = await reader.readexactly(HEADER_BYTES)
    if not _HEADER.fullmatch(header) or int(header[:8]) > MAX_PAYLOAD_BYTES:
        raise FeedError(
            Text(f"レコードのヘッダが不正です ({header!r})", f"a record has a bad header ({header!r})")
        )
    return Record(header, await reader.readexactly(int(header[:8])))


def unwrap(payload: bytes) -> Contents:
    """A payload is a binary control header (BCH), a heading and the telegram."""
    bch_bytes = (payload[0] & 0x0F) * 4 if payload else 0
    if not BCH_BYTES <= bch_bytes <= len(payload):
        return Contents(payload, test=False, checksum_agrees=False)
    # A text record does not state the length of its heading. A code telegram's is skipped when it is read.
    found = _BODY_START.search(payload, bch_bytes, bch_bytes + max(payload[9], _LONGEST_HEADING) + 8)
    start = found.start() if found else bch_bytes + payload[9]
    return Contents(
        payload[start:],
        test=bool(payload[4] & 0x10),
        checksum_agrees=_checksum_agrees(payload[:BCH_BYTES]),
        resent=bool(payload[8] & 0x80),
        other_product=bool(_OTHER_PRODUCT.match(payload, bch_bytes)),
    )


def _checksum_agrees(bch: bytes) -> bool:
    if bch[0] >> 4 == 1:
        return True
    total = sum(struct.unpack(">10H", bch[:10] + b"\0\0" + bch[12:]))
    while total > 0xFFFF:
        total = (total & 0xFFFF) + (total >> 16)
    checksum = (total ^ 0xFFFF).to_bytes(2)
    # Its byte order is in doubt.
    return bch[10:12] in (checksum, checksum[::-1])
