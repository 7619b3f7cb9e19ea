"""What must hold for any bytes at all. The property tests and the fuzzer share it."""

import json
import math
from dataclasses import fields, is_dataclass
from datetime import datetime, timedelta

from receivers.formats import decode
from receivers.formats.report_json import report_to_json
from receivers.intensity import INTENSITIES
from receivers.reports import InvalidTelegram


def check_read_or_rejected(telegram):
    try:
        reports = decode(telegram)
    except InvalidTelegram as error:
        cause = str(error)
        assert len(cause.splitlines()) == 1 and len(cause) < 400, cause
        _check_storable(cause)
        return
    assert reports
    for report in reports:
        hash(report)
        json.dumps(report_to_json(report), allow_nan=False)
        assert report.event_id or not report.is_early_warning or report.format == "eewfleet"
        _check_value(report, "report")


def _check_storable(text):
    assert b"\0" not in text.encode()


def _check_value(value, name):
    if is_dataclass(value):
        for field in fields(value):
            _check_value(getattr(value, field.name), field.name)
    elif isinstance(value, tuple):
        for item in value:
            _check_value(item, name)
    elif isinstance(value, str):
        _check_storable(value)
        assert len(value) <= 64
        assert value in INTENSITIES or "intensity" not in name
    elif isinstance(value, datetime):
        assert value.utcoffset() == timedelta(hours=9)
        assert 1899 <= value.year <= 2200
    elif isinstance(value, float):
        assert math.isfinite(value) and abs(value) <= 1000
    elif isinstance(value, int):
        assert 0 <= value < 2**31
