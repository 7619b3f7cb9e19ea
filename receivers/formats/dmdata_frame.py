"""The frame in which DMDATA.JP's WebSocket carries a telegram of another format."""

import base64
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from receivers.formats import fields
from receivers.formats.assembly import begin_report, mode_of
from receivers.reports import InvalidTelegram, Mode, Report, ReportType

#: Early warnings and observed reports.
_READ_PRODUCTS = "VXSE"


def read(frame: dict[str, Any], decode_body: Callable[[bytes], list[Report]]) -> list[Report]:
    head, mode, body_format = fields.mapping(frame, "head"), _mode(frame), frame.get("format")
    product = fields.code(head.get("type"))
    warns = (fields.text(frame.get("classification")) or "").startswith("eew.")
    if warns or body_format != "binary":
        try:
            # A report is not real if its frame says that it is not.
            return [replace(r, mode=mode) if r.mode is Mode.REAL else r for r in decode_body(_body(frame))]
        except InvalidTelegram as error:
            # Plain text, such as a tsunami bulletin for abroad, has no form by which to call it damaged.
            is_text = body_format in ("a/n", None) and not head.get("xml") and "xmlReport" not in frame
            if warns or not is_text or product is None or product.startswith(_READ_PRODUCTS):
                raise InvalidTelegram(f"body of the DMDATA frame: {error}") from None
    issued_at = fields.moment(head.get("time"))
    return [begin_report(ReportType.OTHER, mode, "dmdata_frame", product or "binary", issued_at=issued_at)]


def _mode(frame: dict[str, Any]) -> Mode:
    status = fields.mapping(frame, "xmlReport", "control").get("status")
    mode = Mode.REAL if status is None else mode_of(status)
    return Mode.TEST if mode is Mode.REAL and fields.mapping(frame, "head").get("test") else mode


def _body(frame: dict[str, Any]) -> bytes:
    """Still compressed, if it was: compression is recognised by content, like any other wrapping."""
    body = frame.get("body")
    if not isinstance(body, str):
        raise InvalidTelegram("missing, or not a string")
    if frame.get("encoding") != "base64" and not frame.get("compression"):
        return body.encode()
    try:
        return base64.b64decode(body)
    except ValueError:
        raise InvalidTelegram("invalid base64") from None
