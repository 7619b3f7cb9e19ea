"""The heading of a JMA XML telegram, which DMDATA's JSON repeats word for word."""

import unicodedata
from collections.abc import Iterable
from dataclasses import replace

from receivers.formats import fields
from receivers.formats.assembly import begin_report
from receivers.reports import InvalidTelegram, Mode, Report, ReportType

_MAX_PRODUCT_CHARS = 32
# Titles in NFKC form. VXSE40 and VXSE41 bear the titles of their successors, VXSE43 and VXSE44.
_PRODUCTS = {
    "緊急地震速報配信テスト": ("VXSE42", ReportType.LINK_TEST),
    "緊急地震速報(警報)": ("VXSE43", ReportType.WARNING),
    "緊急地震速報(予報)": ("VXSE44", ReportType.FORECAST),
    "緊急地震速報(地震動予報)": ("VXSE45", ReportType.FORECAST),
    "リアルタイム震度": ("VXSE47", ReportType.REALTIME),
    "震度速報": ("VXSE51", ReportType.OBSERVED),
    "震源に関する情報": ("VXSE52", ReportType.OBSERVED),
    "震源・震度に関する情報": ("VXSE53", ReportType.OBSERVED),
    "顕著な地震の震源要素更新のお知らせ": ("VXSE61", ReportType.OBSERVED),
    "長周期地震動に関する観測情報": ("VXSE62", ReportType.OBSERVED),
}
_MODES: dict[str | None, Mode] = {"通常": Mode.REAL, "訓練": Mode.TRAINING}
#: 震源要素を訂正します。 JMA corrects a source with an ordinary report that has this comment.
_CORRECTION_COMMENT = "0256"


def mode_of(status: object) -> Mode:
    """A status that we do not know counts as a test, never as real."""
    return _MODES.get(fields.text(status), Mode.TEST)


def read_heading(
    wire_format: str,
    *,
    title: object,
    status: object,
    info_type: object,
    reported: object,
    sent: object,
    event_id: object,
    serial: object,
) -> Report:
    name = fields.text(title, _MAX_PRODUCT_CHARS)
    if name is None:
        raise InvalidTelegram("the title is missing")
    if fields.text(status) is None:
        raise InvalidTelegram("the status (real, training or test) is missing")
    product, report_type = _PRODUCTS.get(unicodedata.normalize("NFKC", name), (name, ReportType.OTHER))
    report = begin_report(
        report_type,
        mode_of(status),
        wire_format,
        product,
        issued_at=fields.moment(reported) or fields.moment(sent),
        event_id=event_id,
        serial=serial,
        cancelled=fields.text(info_type) == "取消",
        corrected=fields.text(info_type) == "訂正",
    )
    if report_type is not ReportType.OBSERVED:
        return report
    return replace(report, sent_at=fields.moment(sent) or report.issued_at)


def with_remarks(report: Report, *, target: object, arrival: object, comments: Iterable[object]) -> Report:
    """An observed report with its time of detection, and with what the codes of its comments say."""
    return replace(
        report,
        # A first bulletin has no earthquake to state it in. Any other's target is its own issue.
        detected_at=fields.moment(target if report.product == "VXSE51" else arrival),
        corrected=report.corrected or _CORRECTION_COMMENT in map(fields.code, comments),
    )
