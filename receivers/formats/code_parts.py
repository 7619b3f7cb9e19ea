"""Finds code telegrams in a message, and joins the ones that JMA sent in parts."""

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
    """What every part of one telegram starts with."""

    type: str
    office: str
    flag: str
    issued: str


@dataclass(frozen=True, slots=True)
class Part:
    header: Header
    #: Counts down to 1, which is the last part.
    remaining: int
    #: The words after the header, each with one space before it.
    words: str
    terminated: bool

    @property
    def identity(self) -> str | None:
        """The event id and serial, which a later part need not repeat."""
        match = _IDENTITY.search(self.words)
        return match and match[0]


@dataclass(eq=False, slots=True)
class Joined:
    """The parts of one telegram that have come so far."""

    header: Header
    identity: str | None
    parts: dict[int, str] = field(default_factory=dict)

    @property
    def words(self) -> str:
        return "".join(self.parts[remaining] for remaining in sorted(self.parts, reverse=True))


def split(message: bytes) -> Iterator[Part]:
    content = " ".join(message.translate(_ASCII_ONLY).decode().split())
    for match, following in pairwise(chain(_HEADER.finditer(content), [None])):
        assert match
        words, end_mark, _ = content[match.end() : following and following.start()].rstrip().partition("=")
        terminated = bool(end_mark) or words.endswith(" 9999")
        remaining = 1 if match[6] == "1" else int(match[5], 36)
        yield Part(Header(*match.groups()[:4]), remaining, words.rstrip().removesuffix(" 9999"), terminated)


class Joiner:
    def __init__(self) -> None:
        # A finished telegram stays too, for a second feed will repeat its parts.
        self._recent: deque[Joined] = deque(maxlen=MAX_REMEMBERED)

    def add(self, part: Part) -> Joined:
        """The telegram that this part belongs to. Parts may come in any order, and more than once."""
        if part.remaining <= 1 and not part.terminated:
            raise InvalidTelegram("the code telegram is cut short: it does not end with 9999=")
        identity = part.identity
        joined = self._find(part, identity) or Joined(part.header, identity)
        others = sum(len(words) for remaining, words in joined.parts.items() if remaining != part.remaining)
        if others + len(part.words) > MAX_JOINED_CHARS:
            raise InvalidTelegram(f"the code telegram is longer than {MAX_JOINED_CHARS // 1024} KiB")
        if not joined.parts and (part.remaining > 1 or identity is None):
            self._recent.append(joined)
        joined.identity = joined.identity or identity
        joined.parts[part.remaining] = part.words
        return joined

    def _find(self, part: Part, identity: str | None) -> Joined | None:
        # Two earthquakes can be reported in one second. Their parts then pair up in order of arrival.
        alike = [joined for joined in self._recent if joined.header == part.header]
        if identity is None:
            found = [joined for joined in alike if joined.parts.get(part.remaining) == part.words]
            found += [joined for joined in alike if part.remaining not in joined.parts]
        else:
            found = [joined for joined in alike if joined.identity == identity]
            found += [
                joined for joined in alike if not joined.identity and part.remaining > max(joined.parts)
            ]
        return found[0] if found else None
