"""Telegrams of any format to reports. See docs/telegrams.md."""

import orjson

from receivers.formats import jma_xml, unpacking
from receivers.formats.unpacking import MAX_TELEGRAM_BYTES
from receivers.reports import InvalidTelegram, Report

__all__ = ["MAX_TELEGRAM_BYTES", "Decoder", "decode"]


class Decoder:
    def decode(self, telegram: bytes) -> list[Report]:
        unpacking.check_size(telegram)
        if unpacking.is_compressed(telegram):
            telegram = unpacking.decompress(telegram)
        telegram = unpacking.trim(telegram)
        if telegram.startswith(b"{") and b'"eewfleet"' in telegram:
            from receivers.formats import native

            return [native.read(orjson.loads(telegram))]
        if telegram.startswith(b"<"):
            return [jma_xml.read(unpacking.as_utf8(telegram))]
        raise InvalidTelegram("not a telegram in any known format")


def decode(telegram: bytes) -> list[Report]:
    return Decoder().decode(telegram)
