"""Telegrams and their reports into the database. Storing one twice changes nothing."""

from datetime import datetime

import msgspec

from receivers.models import StoredReport, Telegram
from receivers.reports import Report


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
