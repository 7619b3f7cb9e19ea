"""Decisions, verdicts, observations and settings in plain words."""

from datetime import datetime
from typing import Any

from django.utils import timezone
from django.utils.text import capfirst

from alerts.history.verdicts import Verdict
from alerts.rules.decisions import Action, Reason
from alerts.rules.profiles import behaviour_of
from forecasts.methods.result import Method
from forecasts.models import Site
from forecasts.observations.matching import STATION_WITHIN_KM, Basis, Observation
from forecasts.sites.spec import FIELD_NAMES, SiteSpec
from receivers.intensity import INTENSITIES
from receivers.reports import Mode, ReportType
from receivers.runtime.language import Text, say

ACTIONS = {
    Action.NONE: Text("動作なし", "No action"),
    Action.ALERT: Text("報知", "Alerted"),
    Action.UPDATE: Text("更新", "Updated"),
    Action.PREPARE: Text("準備", "Prepared"),
    Action.CANCEL: Text("取消", "Cancelled"),
}
_REASONS = {
    Reason.THRESHOLD: Text(
        "予想震度またはマグニチュードがしきい値に達しました。",
        "The forecast intensity or the magnitude met the threshold.",
    ),
    Reason.LONG_PERIOD: Text(
        "長周期地震動階級がしきい値に達しました。",
        "The long-period class met the threshold.",
    ),
    Reason.DISTANCE: Text(
        "震央が設定した距離（震度を予想できない報では50km）の内側でした。",
        "The epicentre was within the set distance, or 50 km for a report that gave no forecast.",
    ),
    Reason.WARNING: Text(
        "気象庁の警報がこの拠点の地域に出ました。",
        "JMA's warning covered the site's sub-area.",
    ),
    Reason.LOW_ACCURACY: Text(
        "精度の低い報がしきい値に達し、この拠点はそれを使う設定でした。",
        "A low-accuracy report met the threshold, and the site was set to use such reports.",
    ),
    Reason.RISE: Text("予想が前より強くなりました。", "The forecast became stronger."),
    Reason.EARLIER: Text(
        "到達の予想が2秒以上早まりました。", "The forecast arrival came 2 s or more sooner."
    ),
    Reason.CANCELLED: Text("この地震の速報が取り消されました。", "The early warning was cancelled."),
    Reason.NOT_EARLY_WARNING: Text("緊急地震速報ではありません。", "The report is not an early warning."),
    Reason.STALE: Text(
        "発表から120秒を超えて届いたため、記録だけしました。",
        "The report came more than 120 s after it was issued, so it was only kept.",
    ),
    Reason.REPEAT: Text("同じ報をすでに受信していました。", "The same report had been received before."),
    Reason.OVERTAKEN: Text("これより新しい報が先に届いていました。", "A later report had come first."),
    Reason.EVENT_CANCELLED: Text(
        "この地震の速報はすでに取り消されていました。",
        "The early warning had already been cancelled.",
    ),
    Reason.BELOW_THRESHOLD: Text(
        "予想がしきい値に届きませんでした。", "The forecast was below the threshold."
    ),
    Reason.NO_FORECAST: Text(
        "この報からは、この拠点の震度を予想できませんでした。",
        "The report gave nothing from which to forecast this site's intensity.",
    ),
    Reason.NO_WARNING: Text(
        "しきい値には達しましたが、この拠点の条件である気象庁の警報が出ていませんでした。",
        "The threshold was met, but the site waits for a JMA warning and there was none for it.",
    ),
    Reason.LOW_ACCURACY_IGNORED: Text(
        "しきい値には達しましたが精度の低い報で、この拠点はそれを使わない設定でした。",
        "The threshold was met, but by a low-accuracy report, which the site was set to ignore.",
    ),
    Reason.TOO_LATE: Text(
        "揺れの到達から、設定した限度を超える時間が過ぎていました。",
        "The shaking had arrived longer ago than the site's late limit.",
    ),
    Reason.NO_RISE: Text(
        "すでに知らせており、更新するほどの変化はありませんでした。",
        "The site had been told already, and nothing had changed enough for an update.",
    ),
    Reason.ACTS_ONCE: Text(
        "すでに報知しており、この拠点は一つの地震で一度だけ報知する設定でした。",
        "The site had alerted already, and was set to act once per earthquake.",
    ),
    Reason.NOTHING_TO_CANCEL: Text(
        "この拠点は報知していなかったため、取り消すものがありませんでした。",
        "The site had not acted, so there was nothing to cancel.",
    ),
    Reason.NOT_OPTED_IN: Text(
        "この拠点は訓練報・試験報を受けない設定でした。",
        "The site had not opted in to this kind of drill.",
    ),
    Reason.NOT_ADDRESSED: Text("この拠点あての報ではありません。", "The report was not meant for this site."),
    Reason.REAL_ALERT_RUNNING: Text(
        "本物の報知の最中だったため、訓練・試験は行いませんでした。",
        "A real alert was running, so no drill started.",
    ),
}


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
VERDICT_MEANINGS = {
    Verdict.HIT: Text(
        "報知し、しきい値以上の揺れが観測されました。",
        "It alerted, and the shaking reached the threshold.",
    ),
    Verdict.MISS: Text(
        "緊急地震速報を受けても報知せず、しきい値以上の揺れが観測されました。",
        "An early warning came and it did not alert, but the shaking reached the threshold.",
    ),
    Verdict.FALSE_ALERT: Text(
        "報知しましたが、揺れがしきい値に届かなかったか、速報が取り消されました。",
        "It alerted, but the shaking stayed below the threshold or the early warning was cancelled.",
    ),
    Verdict.UNVERIFIED: Text(
        "報知しましたが、しきい値に達したかどうかが分かる観測がありません。",
        "It alerted, and no observation tells whether the threshold was reached.",
    ),
    Verdict.UNWARNED: Text(
        "しきい値以上の揺れが観測されましたが、緊急地震速報は受信していません。",
        "The shaking reached the threshold, but no early warning was received.",
    ),
    Verdict.NOT_EVALUATED: Text(
        "しきい値以上の揺れが観測されました。速報は記録にあるだけで、この拠点の判定には使われていません。",
        "The shaking reached the threshold. The early warnings were never decided for the site.",
    ),
    Verdict.QUIET: Text(
        "報知せず、しきい値以上の揺れも確認されていません。",
        "It did not alert, and no shaking is known to have reached the threshold.",
    ),
    Verdict.DRILL: Text("訓練と試験は観測と比べません。", "Drills are not compared with observations."),
}


def explain(what: Action | Reason) -> str:
    """In the active language. A stored number needs its type first: `explain(Reason(row.reason))`."""
    return str(ACTIONS[what] if isinstance(what, Action) else _REASONS[Reason(what)])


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
