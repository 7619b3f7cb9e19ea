"""Telegrams of any format to reports. See docs/telegrams.md."""

from receivers.formats.decoder import Decoder
from receivers.formats.unpacking import MAX_TELEGRAM_BYTES
from receivers.reports import Report

__all__ = ["MAX_TELEGRAM_BYTES", "Decoder", "decode"]


def decode(telegram: bytes) -> list[Report]:
    """The reports in one message: at least one, or else InvalidTelegram."""
    return Decoder().decode(telegram)
