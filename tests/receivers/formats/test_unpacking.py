"""Encodings, compression and limits."""

import zipfile

import pytest

from receivers.formats import MAX_TELEGRAM_BYTES
from receivers.reports import InvalidTelegram
from tests.receivers.formats.samples import CODE, XML, as_bytes, dmdata, edited, frame, gzipped, read, zipped


@pytest.mark.parametrize("telegram", [XML, dmdata(), CODE], ids=["xml", "json", "code"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp932", "euc_jp"]
)
def test_any_encoding_with_space_around(telegram, encoding):
    assert read(f"\r\n  {as_bytes(telegram).decode()}\n".encode(encoding)) == read(telegram)


@pytest.mark.parametrize("declaration", ["", '<?xml version="1.0" encoding="UTF-16"?>'])
def test_the_declaration_is_not_relied_on(declaration):
    assert read(edited(XML, XML.splitlines()[0], declaration)) == read(XML)


@pytest.mark.parametrize("pack", [gzipped, zipped])
def test_compressed_files(pack):
    assert read(pack(XML)) == read(pack(as_bytes(frame(XML)))) == read(XML)


def test_a_telegram_of_exactly_the_limit_is_read():
    largest = XML.ljust(MAX_TELEGRAM_BYTES)
    assert read(largest) == read(gzipped(largest)) == read(zipped(largest)) == read(XML)


TOO_LARGE = XML.ljust(MAX_TELEGRAM_BYTES + 1)
REFUSED = [
    (b" \n", "empty"),
    (b"hello", "not a telegram"),
    (b'{"hello": 1}', "not a telegram"),
    (b'{"a":\n NaN}', "malformed JSON at line 2"),
    (b'{"a": "\\ud800"}', "malformed JSON"),
    (edited(XML, "能登半島沖", b"\xff\x81"), "invalid UTF-8 at byte"),
    (b"\xff\xfe<\x00\x00\xd8", "invalid UTF-16"),
    (TOO_LARGE, "larger than the limit of 2 MiB"),
    (gzipped(TOO_LARGE), "decompresses to more than"),
    (zipped(TOO_LARGE), "decompresses to more than"),
    (frame(TOO_LARGE), "decompresses to more than"),
    (gzipped(XML)[:-4], "cut short"),
    (gzipped(XML)[:-8] + bytes(8), "damaged gzip"),
    (zipped(XML)[:-30], "damaged or encrypted zip"),
    (zipped(XML, XML), "exactly one file"),
    (zipped(*[b""] * 100), "exactly one file"),
    (zipped(XML, method=zipfile.ZIP_BZIP2), "stored or deflated"),
    (gzipped(gzipped(gzipped(gzipped(XML)))), "wrapped more than 3 times"),
    (b"<a>" * 300 + b"</a>" * 300, "depth"),
    (b"[" * 2000 + b"]" * 2000, "depth"),
    (edited(XML, "</Pref>", "<Area/>" * 30_000 + "</Pref>"), "more than 100000 tags"),
    (dmdata() | {"padding": [{}] * 40_000}, "more than 40000 objects"),
    (edited(XML, "<Pref>", f'<Pref xmlns:a = "{"u" * 256}">'), "namespace"),
]


@pytest.mark.parametrize(("telegram", "cause"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_refusals_name_the_cause(telegram, cause):
    with pytest.raises(InvalidTelegram, match=cause):
        read(telegram)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_no_entity_is_expanded_or_fetched(encoding, tmp_path):
    (tmp_path / "name.txt").write_text("outside")
    for definition in ('"inside"', f'SYSTEM "{(tmp_path / "name.txt").as_uri()}"'):
        telegram = edited(XML, "<Report ", f"<!DOCTYPE Report [<!ENTITY name {definition}>]><Report ")
        with pytest.raises(InvalidTelegram, match="DOCTYPE"):
            read(edited(telegram, "能登半島沖", "&name;").decode().encode(encoding))


def test_a_declared_encoding_cannot_hide_a_doctype():
    hidden = b'<?xml version="1.0" encoding="UTF-7"?>+ADw-!DOCTYPE a+AD4-<a/>'
    with pytest.raises(InvalidTelegram, match="malformed XML"):
        read(hidden)
