"""Finds code telegrams in a message, and joins the ones that JMA sent in segments."""

import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, pairwise
from typing import NamedTuple

from receivers.reports import InvalidTelegram

MAX_REMEMBERED = 32
MAX_JOINED_CHARS = 128 * 1024

# Control bytes and the Shift_JIS heading count as space.
_ASCII_ONLY = bytes(byte if 0x20 < byte < 0x7F else 0x20 for byte in range(256))
_HEADER = re.compile(r"(?<!\S)(\d\d) (\S\S) (\S\S) (\d{12}) C([0-9A-Z])(\S)(?!\S)")
_IDENTITY = re.compile(r" ND\S+ NCP?N\S+")


class Header(NamedTuple):
    """What every segment of one telegram starts with."""

    type: str
    office: str
    flag: str
    issued: str


class Segment(NamedTuple):
    header: Header
    #: Counts down to 1, which is the last segment.
    remaining: int
    #: The words after the header, each with one space before it.
    words: str
    terminated: bool


@dataclass(eq=False, slots=True)
class Joined:
    """The segments of one telegram that have come so far."""

    header: Header
    identity: str | None
    segments: dict[int, str] = field(default_factory=dict)

    @property
    def words(self) -> str:
        return "".join(self.segments[remaining] for remaining in sorted(self.segments, reverse=True))


def split(message: bytes) -> Iterator[Segment]:
    content = " ".join(message.translate(_ASCII_ONLY).decode().split())
    for match, following in pairwise(chain(_HEADER.finditer(content), [None])):
        assert match
        words, end_mark, _ = content[match.end() : following and following.start()].rstrip().partition("=")
        terminated = bool(end_mark) or words.endswith(" 9999")
        remaining = 1 if match[6] == "1" else int(match[5], 36)
        words = words.rstrip().removesuffix(" 9999")
        yield Segment(Header(*match.groups()[:4]), remaining, words, terminated)


class Joiner:
    def __init__(self) -> None:
        # A finished telegram stays too, for a second feed will repeat its segments.
        self._recent: deque[Joined] = deque(maxlen=MAX_REMEMBERED)

    def add(self, segment: Segment) -> Joined:
        """The telegram that this segment belongs to. Segments may come in any order, and more than once."""
        if segment.remaining <= 1 and not segment.terminated:
            raise InvalidTelegram("the code telegram is cut short: it does not end with 9999=")
        # The event id and serial, which a later segment need not repeat.
        identity = found[0] if (found := _IDENTITY.search(segment.words)) else None
        joined = self._find(segment, identity) or Joined(segment.header, identity)
        segments = joined.segments | {segment.remaining: segment.words}
        if sum(map(len, segments.values())) > MAX_JOINED_CHARS:
            raise InvalidTelegram(f"the code telegram is longer than {MAX_JOINED_CHARS // 1024} KiB")
        if not joined.segments and (segment.remaining > 1 or identity is None):
            self._recent.append(joined)
        joined.identity, joined.segments = joined.identity or identity, segments
        return joined

    def _find(self, segment: Segment, identity: str | None) -> Joined | None:
        # Two earthquakes can be reported in one second. Their segments then pair up in order of arrival.
        alike = [joined for joined in self._recent if joined.header == segment.header]
        if identity is None:
            found = [each for each in alike if each.segments.get(segment.remaining) == segment.words]
            found += [each for each in alike if segment.remaining not in each.segments]
        else:
            found = [each for each in alike if each.identity == identity]
            found += [each for each in alike if not each.identity and segment.remaining > max(each.segments)]
        return found[0] if found else None
