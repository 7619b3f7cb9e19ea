"""A damaged telegram is read or rejected with a cause, never a crash."""

import json
import random
import re

import pytest

from receivers.formats import decode
from receivers.reports import InvalidTelegram
from tests.receivers.formats import samples
from tests.receivers.formats.soundness import check_read_or_rejected
from tests.support.corpus import corpus_dir

TELEGRAMS = samples.telegrams()
ODD_TEXTS = [
    "", " ", "NaN", "inf", "-inf", "1e999", "-1", "9" * 5000, "５", "²", "/", "////", "+.+.", "あ" * 200,
    "0001-01-01T00:00:00+23:59", "9999-12-31T23:59:59-23:59", "9999/12/31 23:59:59", "2026-02-30T00:00:00",
    "2199-12-31T23:59:59-23:59", "2026-03-01", "+91.0+181.0-9999999999/", "999999", "a\nb",
]  # fmt: skip
ODD_VALUES = [
    *ODD_TEXTS,
    None,
    True,
    -1,
    0.5,
    2**63,
    10**30,
    1e308,
    [],
    {},
    [None],
    [[]],
    [{}],
    "a\0b",
    "\ud800",
]


def mutate(telegram, rng):
    mutant = bytearray(telegram)
    for _ in range(rng.randint(1, 3)):
        start, other = rng.randrange(len(mutant) + 1), rng.randrange(len(mutant) + 1)
        filling = rng.choice(
            [b"", rng.randbytes(1), bytes([rng.choice(b"0123456789/ ")]), mutant[other:][:20]]
        )
        mutant[start : start + rng.choice([0, 1, 1, 1, 12])] = filling
    return bytes(mutant)


def variants(node):
    """Copies of a JSON value with one thing in it removed or made odd."""
    yield from ODD_VALUES
    if isinstance(node, dict):
        for key, value in node.items():
            yield {other: kept for other, kept in node.items() if other != key}
            yield from (node | {key: variant} for variant in variants(value))
    elif isinstance(node, list) and node:
        yield from ([variant, *node[1:]] for variant in variants(node[0]))


@pytest.mark.parametrize("name", TELEGRAMS)
def test_a_truncated_telegram_is_rejected(name):
    telegram = TELEGRAMS[name]
    for length in range(len(telegram.rstrip(b"\n\0")) - 1):
        if name == "code_parts":
            check_read_or_rejected(telegram[:length])
            continue
        with pytest.raises(InvalidTelegram, match=r"\w+ \w+"):
            decode(telegram[:length])


@pytest.mark.parametrize("name", TELEGRAMS)
def test_changed_bytes(name):
    rng = random.Random(name)
    for _ in range(400):
        check_read_or_rejected(mutate(TELEGRAMS[name], rng))


@pytest.mark.parametrize("pack", [samples.gzipped, samples.zipped])
def test_every_byte_of_a_compressed_file(pack):
    packed = pack(samples.CODE_CANCELLATION.encode())
    for place in range(len(packed)):
        for byte in (0x00, 0x01, 0x08, 0x20, 0x40, 0x80, 0xFF):
            check_read_or_rejected(packed[:place] + bytes([byte]) + packed[place + 1 :])


@pytest.mark.parametrize("name", samples.documents())
def test_any_json_value_in_any_place(name):
    for document in variants(samples.documents()[name]):
        check_read_or_rejected(json.dumps(document).encode())


@pytest.mark.parametrize(
    "name", [name for name in TELEGRAMS if re.match("xml(?!_utf16)|code(?!_frame)", name)]
)
def test_any_text_in_any_place(name):
    telegram = TELEGRAMS[name].decode()
    for place in re.finditer(r'(?<=>)[^<]+|(?<=rank=")\d' if "xml" in name else r"\S+", telegram):
        for odd in ODD_TEXTS:
            check_read_or_rejected((telegram[: place.start()] + odd + telegram[place.end() :]).encode())


def test_changed_bytes_in_real_telegrams():
    rng = random.Random(1)
    for path in sorted(corpus_dir().glob("*/*/*")):
        if path.stat().st_size < 20_000:
            for _ in range(10):
                check_read_or_rejected(mutate(path.read_bytes(), rng))
