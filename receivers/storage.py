"""Telegrams and their reports into the database. Storing one twice changes nothing."""

from dataclasses import replace
from datetime import datetime

import msgspec

from receivers.formats import decode
from receivers.models import StoredReport, Telegram
from receivers.reports import InvalidTelegram, Report, ReportType


def store_telegram(sha256: str, body: bytes, size: int, received_at: datetime, error: str = "") -> Telegram:
    values = {"body": body, "size": size, "received_at": received_at, "error": error}
    return Telegram.objects.defer("body").get_or_create(sha256=sha256, defaults=values)[0]


def store_report(telegram: Telegram, position: int, report: Report) -> StoredReport:
    values = {
        "type": report.type,
        "format": report.format,
        "product": report.product,
        "event_id": report.event_id or "",
        "serial": report.serial,
        "issued_at": report.issued_at,
        "cancelled": report.cancelled,
        "content": msgspec.to_builtins(report, order="deterministic"),
    }
    reports = StoredReport.objects.defer("content")
    return reports.get_or_create(telegram=telegram, position=position, mode=report.mode, defaults=values)[0]


def completed(report_id: int, report: Report) -> Report:
    """An observed report that was stored with no `sent_at`, with what its telegram says besides.

    The stored row is sealed, so it stays as it is.
    """
    if report.sent_at or report.type is not ReportType.OBSERVED:
        return report
    position, body = StoredReport.objects.values_list("position", "telegram__body").get(id=report_id)
    try:
        read = decode(bytes(body))
    except InvalidTelegram:
        return report
    # An entry of an array that was unreadable then may be readable today, which moves those after it.
    for fresh in read[position:]:
        if _identity(fresh) == _identity(report):
            return replace(fresh, mode=report.mode)
    return report


def _identity(report: Report) -> tuple[object, ...]:
    source = report.source and replace(report.source, name=None)
    return report.product, report.event_id, report.issued_at, report.cancelled, source, report.areas
