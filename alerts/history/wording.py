"""Verdicts, observations and settings in plain words."""

from datetime import datetime
from typing import Any

from django.utils import timezone
from django.utils.text import capfirst

from alerts.history.verdicts import Verdict
from alerts.rules.profiles import behaviour_of
from forecasts.methods.result import Method
from forecasts.models import Site
from forecasts.observations.matching import STATION_WITHIN_KM, Basis, Observation
from forecasts.sites.spec import FIELD_NAMES, SiteSpec
from receivers.intensity import INTENSITIES
from receivers.reports import Mode, ReportType
from receivers.runtime.language import Text, say

MODES = {
    Mode.REAL: Text("実際の地震", "Real"),
    Mode.TRAINING: Text("訓練", "Training"),
    Mode.TEST: Text("試験", "Test"),
}
REPORT_TYPES = {
    ReportType.FORECAST: Text("予報", "Forecast"),
    ReportType.WARNING: Text("警報", "Warning"),
    ReportType.REALTIME: Text("リアルタイム震度", "Real-time"),
    ReportType.OBSERVED: Text("地震情報", "Observed"),
    ReportType.LINK_TEST: Text("配信テスト", "Link test"),
    ReportType.OTHER: Text("その他", "Other"),
}
METHODS = {
    Method.NONE: "",
    Method.HYPOCENTRE: Text("震源から", "Hypocentre"),
    Method.PLUM: Text("PLUM法", "PLUM"),
    Method.AREA: Text("気象庁の区域の値", "JMA's area value"),
}
STAGES = {
    "prepare": Text("準備", "Preparation"),
    "alert": Text("報知", "Alert"),
    "cancelled": Text("取消", "Cancellation"),
}
RECEPTIONS = {
    "accepted": Text("受理", "Accepted"),
    "duplicate": Text("重複", "Duplicate"),
    "stale": Text("期限切れ", "Stale"),
    "rejected": Text("破棄", "Rejected"),
}
#: A name, a badge's class, and what it means.
VERDICTS = {
    Verdict.HIT: (
        Text("適中", "Hit"),
        "good",
        Text(
            "報知し、しきい値以上の揺れが観測されました。",
            "It alerted, and the shaking reached the threshold.",
        ),
    ),
    Verdict.MISS: (
        Text("見逃し", "Miss"),
        "bad",
        Text(
            "緊急地震速報を受けても報知せず、しきい値以上の揺れが観測されました。",
            "An early warning came and it did not alert, but the shaking reached the threshold.",
        ),
    ),
    Verdict.FALSE_ALERT: (
        Text("空振り", "False alert"),
        "caution",
        Text(
            "報知しましたが、揺れがしきい値に届かなかったか、速報が取り消されました。",
            "It alerted, but the shaking stayed below the threshold or the early warning was cancelled.",
        ),
    ),
    Verdict.UNVERIFIED: (
        Text("未検証", "Unverified"),
        "",
        Text(
            "報知しましたが、しきい値に達したかどうかが分かる観測がありません。",
            "It alerted, and no observation tells whether the threshold was reached.",
        ),
    ),
    Verdict.UNWARNED: (
        Text("速報なし", "No early warning"),
        "caution",
        Text(
            "しきい値以上の揺れが観測されましたが、緊急地震速報は受信していません。",
            "The shaking reached the threshold, but no early warning was received.",
        ),
    ),
    Verdict.NOT_EVALUATED: (
        Text("判定対象外", "Not evaluated"),
        "",
        Text(
            "しきい値以上の揺れが観測されました。速報は記録にあるだけで、この拠点の判定には使われていません。",
            "The shaking reached the threshold. The early warnings were never decided for the site.",
        ),
    ),
    Verdict.QUIET: (
        Text("報知なし", "No alert"),
        "",
        Text(
            "報知せず、しきい値以上の揺れも確認されていません。",
            "It did not alert, and no shaking is known to have reached the threshold.",
        ),
    ),
    Verdict.DRILL: (
        Text("訓練・試験", "Drill"),
        "drill",
        Text("訓練と試験は観測と比べません。", "Drills are not compared with observations."),
    ),
}


def how_observed(observation: Observation, listed_from: int | None) -> str:
    place, km = observation.place, observation.distance_km
    floor = INTENSITIES[listed_from or 1]
    match observation.basis:
        case Basis.STAFF:
            return say("担当者の入力", "Entered by staff")
        case Basis.SENSOR:
            value = f"{observation.value:.1f}"
            return say(f"拠点の地震計 (計測震度 {value})", f"The site's own sensor ({value})")
        case Basis.STATION:
            return say(f"観測点 {place} ({km} km)", f"Station {place} ({km} km)")
        case Basis.AREA:
            return say(f"区域の最大値 ({place})", f"Sub-area's maximum ({place})")
        case Basis.UNLISTED:
            return say(f"記載なし (震度{floor}未満か未入電)", f"Not listed (under {floor}, or not reported)")
        case Basis.UNMATCHED:
            return say(
                f"{STATION_WITHIN_KM} km以内の観測点とも区域とも対応付けられません",
                f"No station within {STATION_WITHIN_KM} km and no sub-area could be matched",
            )
    return say("観測の情報なし", "No observed report")


def describe_settings(site: SiteSpec) -> dict[str, str]:
    """By label, with what the profile and the ground came to."""
    values = {name: getattr(site, name) for name in FIELD_NAMES if name not in ("id", "code", "avs30")}
    values |= behaviour_of(site)._asdict() | {"arv400": f"{site.amplification:.2f}"}
    if site.amplification_assumed:
        values["arv400"] += say(" (仮定)", " (assumed)")
    fields: dict[str, Any] = {field.name: field for field in Site._meta.concrete_fields}
    return {
        capfirst(str(fields[name].verbose_name)): _written(dict(fields[name].flatchoices).get(value, value))
        for name, value in values.items()
        if name in fields
    }


def _written(value: object) -> str:
    if isinstance(value, bool):
        return say("はい", "Yes") if value else say("いいえ", "No")
    if isinstance(value, datetime):
        return f"{timezone.localtime(value):%Y-%m-%d %H:%M}"
    return "—" if value in (None, "") else str(value)
