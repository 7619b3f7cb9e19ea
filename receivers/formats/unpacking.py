"""Undoes compression and text encodings, within limits."""

import codecs
import io
import zipfile
import zlib

from receivers.reports import InvalidTelegram

#: Both as received and once decompressed. JMA's largest telegrams are under a third of this.
MAX_TELEGRAM_BYTES = 2 * 1024 * 1024
LIMIT = f"the limit of {MAX_TELEGRAM_BYTES // 1024**2} MiB"
COMPRESSED = _GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"
_MAX_ZIP_ENTRIES = 8
_CONTROL_BYTES = bytes(range(0x21))


def decompress(telegram: bytes) -> bytes:
    content = _gunzip(telegram) if telegram.startswith(_GZIP) else _unzip(telegram)
    if len(content) > MAX_TELEGRAM_BYTES:
        raise InvalidTelegram(f"the telegram decompresses to more than {LIMIT}")
    return content


def trim(telegram: bytes) -> bytes:
    """The telegram with no byte order mark, and no space or control bytes around it. UTF-16 becomes UTF-8."""
    if encoding := _utf16_encoding(telegram):
        try:
            telegram = telegram.decode(encoding).encode()
        except UnicodeDecodeError as error:
            raise InvalidTelegram(f"invalid UTF-16 at byte {error.start}") from None
    return telegram.strip(_CONTROL_BYTES).removeprefix(codecs.BOM_UTF8).lstrip(_CONTROL_BYTES)


def as_utf8(telegram: bytes) -> bytes:
    """Goes by the bytes, since an editor that saves in another encoding leaves the declaration as it was."""
    try:
        telegram.decode()
    except UnicodeDecodeError as error:
        for encoding in ("cp932", "euc_jp"):
            content = telegram.decode(encoding, "replace")
            # Damaged UTF-8 can pass for either, but does not then spell JMA's words.
            if "\ufffd" not in content and ("気象" in content or "地震" in content):
                return content.encode()
        raise InvalidTelegram(f"invalid UTF-8 at byte {error.start}") from None
    return telegram


def _utf16_encoding(telegram: bytes) -> str | None:
    # Every format starts with ASCII, so without a mark every other byte is zero.
    zeros = [byte == 0 for byte in telegram[:4]]
    if telegram.startswith(codecs.BOM_UTF16_LE) or zeros == [False, True, False, True]:
        return "utf-16-le"
    if telegram.startswith(codecs.BOM_UTF16_BE) or zeros == [True, False, True, False]:
        return "utf-16-be"
    return None


def _gunzip(telegram: bytes) -> bytes:
    stream = zlib.decompressobj(zlib.MAX_WBITS | 16)
    try:
        content = stream.decompress(telegram, MAX_TELEGRAM_BYTES + 1)
    except zlib.error as error:
        raise InvalidTelegram(f"damaged gzip data: {error}") from None
    if not stream.eof and len(content) <= MAX_TELEGRAM_BYTES:
        raise InvalidTelegram("the gzip data is cut short")
    return content


def _unzip(telegram: bytes) -> bytes:
    # Counted before zipfile builds an object for each.
    if telegram.count(b"PK\x01\x02") > _MAX_ZIP_ENTRIES:
        raise InvalidTelegram("a zip must hold exactly one file")
    try:
        with zipfile.ZipFile(io.BytesIO(telegram)) as archive:
            files = [entry for entry in archive.infolist() if not entry.filename.endswith("/")]
            # The other methods decompress without a bound.
            if len(files) == 1 and files[0].compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                with archive.open(files[0]) as file:
                    return file.read(MAX_TELEGRAM_BYTES + 1)
    except (zipfile.BadZipFile, zlib.error, EOFError, OverflowError, RuntimeError, ValueError) as error:
        raise InvalidTelegram(f"damaged or encrypted zip data ({type(error).__name__})") from None
    raise InvalidTelegram("a zip must hold exactly one file, stored or deflated")
