"""Reads telegram files for commands."""

from pathlib import Path

from receivers.formats import MAX_TELEGRAM_BYTES, Decoder
from receivers.management.errors import BadInput
from receivers.reports import InvalidTelegram, Report


def read_reports(path: str | Path, decoder: Decoder) -> list[Report]:
    try:
        with Path(path).open("rb") as file:
            # One byte more than the limit is enough for the decoder to refuse it.
            return decoder.decode(file.read(MAX_TELEGRAM_BYTES + 1))
    except OSError as error:
        raise BadInput(f"{path}: {error.strerror}") from None
    except InvalidTelegram as error:
        raise BadInput(f"{path}: {error}") from None
