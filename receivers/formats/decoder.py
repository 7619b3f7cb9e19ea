"""Tells a telegram's format from its content, and hands it to that format's module."""

import logging
import re
from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any, TypeVar

import orjson

from receivers.formats import (
    dmdata_frame,
    dmdata_json,
    jma_code,
    jma_xml,
    native,
    p2pquake,
    segments,
    unpacking,
    wolfx,
)
from receivers.reports import InvalidTelegram, Report

logger = logging.getLogger(__name__)

#: Each has `recognises(document) -> bool` and `read(document) -> Report`.
JSON_FORMATS = (dmdata_json, wolfx, p2pquake)
#: Enough for a compressed file of a frame with a compressed body.
MAX_WRAPPINGS = 3
MAX_ENTRIES = 1000
#: Size alone would let a telegram of empty objects hold up the alert path for seconds.
MAX_JSON_OBJECTS = 40_000
_FEED_CHATTER = ("start", "ping", "pong", "heartbeat", "error")
HEADING_BYTES = 4096
_EARLY_WARNING = re.compile(
    r'"eew\.|jma_eew|AnnouncedTime|"code": *556|VXSE4| ND\d{14}|(<Title>|"title": *")緊急地震速報'.encode()
)

_Entry = TypeVar("_Entry")
_Result = TypeVar("_Result")


class Decoder:
    """Remembers the segments of recent code telegrams, so use one for a stream of telegrams.

    A first segment gives its report at once. Each later one gives the report again, with what it adds.
    """

    def __init__(self) -> None:
        #: Why an early warning was left out of the last message's reports; empty if none was.
        self.skipped_warning = ""
        self._joiner = segments.Joiner()

    def decode(self, telegram: bytes) -> list[Report]:
        """At least one report, or else InvalidTelegram."""
        self.skipped_warning = ""
        if len(telegram) > unpacking.MAX_TELEGRAM_BYTES:
            raise InvalidTelegram(f"the telegram is larger than {unpacking.LIMIT}")
        return self._decode(telegram, wrappings=0, relayed=False)

    def _decode(self, telegram: bytes, wrappings: int, relayed: bool) -> list[Report]:
        if wrappings > MAX_WRAPPINGS:
            raise InvalidTelegram(f"the telegram is wrapped more than {MAX_WRAPPINGS} times")
        if telegram.startswith(unpacking.COMPRESSED):
            return self._decode(unpacking.decompress(telegram), wrappings + 1, relayed)
        telegram = unpacking.trim(telegram)
        if not telegram:
            raise InvalidTelegram("the telegram is empty")
        if telegram.startswith(b"<"):
            return [jma_xml.read(unpacking.as_utf8(telegram))]
        if not telegram.startswith((b"{", b"[")):
            return self._read_code(telegram)

        document = _parse_json(telegram)
        if isinstance(document, list):
            return self._each_readable(document, _read_document)
        if document.get("type") == "data":
            return dmdata_frame.read(document, lambda body: self._decode(body, wrappings + 1, relayed=True))
        if native.FORMAT in document and not relayed:
            return [native.read(document)]
        return [_read_document(document)]

    def _read_code(self, message: bytes) -> list[Report]:
        found = list(islice(segments.split(message), MAX_ENTRIES + 1))
        if not found:
            raise InvalidTelegram("not a telegram: neither XML, JSON nor a JMA code telegram")
        telegrams = dict.fromkeys(self._each_readable(found, self._joiner.add))
        return self._each_readable(telegrams, lambda joined: jma_code.read(joined.header, joined.words))

    def _each_readable(self, entries: Iterable[_Entry], read: Callable[[_Entry], _Result]) -> list[_Result]:
        """One bad entry must not cost the others, any of which may be a warning."""
        listed = list(entries)
        if not listed:
            raise InvalidTelegram("the list of telegrams is empty")
        if len(listed) > MAX_ENTRIES:
            raise InvalidTelegram(f"more than {MAX_ENTRIES} telegrams in one message")
        results, causes = [], []
        for number, entry in enumerate(listed, 1):
            try:
                results.append(read(entry))
            except InvalidTelegram as error:
                causes.append(f"entry {number}: {error}" if len(listed) > 1 else str(error))
                if _may_be_early_warning(entry):
                    self.skipped_warning = self.skipped_warning or causes[-1]
        if not results:
            raise InvalidTelegram(causes[0])
        if causes:
            logger.warning(
                "Skipped %d of %d telegrams in one message; %s", len(causes), len(listed), causes[0]
            )
        return results


def names_early_warning(message: bytes) -> bool:
    return bool(_EARLY_WARNING.search(message, 0, HEADING_BYTES))


def _may_be_early_warning(entry: object) -> bool:
    if not isinstance(entry, dict):
        return isinstance(entry, segments.Segment | segments.Joined)
    heading = {key: value for key, value in entry.items() if not isinstance(value, dict | list)}
    return names_early_warning(orjson.dumps(heading))


def _parse_json(telegram: bytes) -> Any:
    if telegram.count(b"{") > MAX_JSON_OBJECTS:
        raise InvalidTelegram(f"the JSON has more than {MAX_JSON_OBJECTS} objects")
    try:
        return orjson.loads(unpacking.as_utf8(telegram))
    except orjson.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InvalidTelegram(f"malformed JSON at {place}: {error.msg}") from None


def _read_document(document: Any) -> Report:
    if isinstance(document, dict):
        if document.get("type") in _FEED_CHATTER:
            raise InvalidTelegram(f"a feed's {document['type']} frame carries no telegram")
        for wire_format in JSON_FORMATS:
            if wire_format.recognises(document):
                return wire_format.read(document)
    raise InvalidTelegram("the JSON is not a telegram of DMDATA, P2PQuake or Wolfx")
