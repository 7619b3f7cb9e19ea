"""Messages in words. They lead with the intensity and the place, unless they are a drill or a test."""

from collections.abc import Sequence
from datetime import datetime
from functools import reduce
from math import isnan

from alerts.outputs.messages import Message
from alerts.rules.alert import Alert
from alerts.rules.profiles import behaviour_of
from receivers.intensity import UNKNOWN, in_japanese, intensity_at, rank_of
from receivers.reports import JST
from receivers.runtime.language import Text

MAX_SITES_LISTED = 30
_STRONG = rank_of("5-")
_NOTHING = Text("", "")
_OR_MORE = Text("以上", " or more")
_LABELS = {
    "training": Text("【訓練】", "[DRILL] "),
    "test": Text("【試験】", "[TEST] "),
    "correction": Text("【訂正】", "[CORRECTION] "),
}
_LABEL_NOTES = {
    "training": Text("これは訓練です。", "This is a drill."),
    "test": Text("これは試験です。", "This is a test."),
}
_FIXED_LEADS = {
    "cancel": Text("取消", "Cancelled"),
    "withdrawal": Text("観測震度の取消", "Observed intensity withdrawn"),
    "trial": Text("出力の試験", "Trial of an output"),
}
_TAKE_COVER = Text("身の安全を確保してください。", "Take cover.")
_ADVICE = {
    "prepare": Text(
        "精度の低い速報です。続報に注意してください。", "This is of low accuracy. Watch for more."
    ),
    "alert": _TAKE_COVER,
    "rise": Text("予想が引き上げられました。", "The forecast has risen. ") + _TAKE_COVER,
    "cancel": Text("先ほどの緊急地震速報は取り消されました。", "The earlier report has been cancelled."),
    "correction": Text("先ほどの観測震度を更新します。", "This replaces the earlier observation."),
    "withdrawal": Text("先ほどの観測震度は取り消されました。", "The earlier observation has been withdrawn."),
    "trial": Text("地震ではありません。", "There is no earthquake."),
}
_BASES = {
    "station": Text("最寄りの観測点", "nearest station"),
    "area": Text("区域内の最大", "largest in the area"),
    "sensor": Text("自社の地震計", "own sensor"),
    "staff": Text("担当者の報告", "reported by staff"),
}


def bilingual_text(messages: Sequence[Message], now: float) -> tuple[str, str]:
    """A title and a body, for messages of one event that belong together."""
    title, body = describe(messages, now)
    return title.ja, f"{title.ja}\n{body.ja}\n\n{title.en}\n{body.en}"


def describe(messages: Sequence[Message], now: float) -> tuple[Text, Text]:
    """A headline and what follows it."""
    by_site = {message.site.code: message for message in messages}
    first, *rest = ordered = sorted(by_site.values(), key=_worst_first)
    mode = first.event[0]
    more = Text(f" ほか{len(rest)}拠点", f" and {len(rest)} more") if rest else _NOTHING
    name = _source_name(first)
    source = Text(f"（{name}の地震）", f" (earthquake: {name})") if name else _NOTHING
    label = _LABELS.get(mode) or _LABELS.get(first.type, _NOTHING)
    headline = label + _lead_and_place(first) + more + source

    lines = [_LABEL_NOTES.get(mode, _NOTHING), _ADVICE.get(first.type, _NOTHING)]
    if any(message.other_alert for message in ordered) and first.type not in ("alert", "rise"):
        lines.append(Text("別の地震の報知は続いています。", "An alert for another earthquake goes on."))
    for message in ordered[:MAX_SITES_LISTED]:
        details = _join(Text("、", "; "), *_details(message, now))
        lines.append(_join(" — ", _lead_and_place(message) if rest else _NOTHING, details))
    if (unlisted := len(ordered) - MAX_SITES_LISTED) > 0:
        lines.append(Text(f"ほか{unlisted}拠点", f"and {unlisted} more sites"))
    return headline, _join("\n", *lines)


def _join(separator: Text | str, *parts: Text | str) -> Text:
    """Those that are not empty."""
    present = [text for part in parts if (text := _NOTHING + part).ja]
    return reduce(lambda left, right: left + separator + right, present) if present else _NOTHING


def _shaking(message: Message) -> tuple[int, bool]:
    if message.alert:
        return message.alert.intensity, message.alert.or_more
    observed = message.observed or {}
    return rank_of(observed.get("intensity")), bool(observed.get("or_more"))


def _worst_first(message: Message) -> tuple[bool, int, float, str]:
    onset = message.alert.onset if message.alert else 0
    return message.type == "prepare", -_shaking(message)[0], onset, message.site.code


def _source_name(message: Message) -> str | None:
    if message.alert:
        return message.alert.cause.source.name if message.alert.cause.source else None
    return (message.observed or {}).get("name")


def _lead_and_place(message: Message) -> Text:
    place = " ".join(message.site.name.split())
    return _join(Text(" ", ": "), _FIXED_LEADS.get(message.type) or _lead(message), place)


def _lead(message: Message) -> Text:
    rank, or_more = _shaking(message)
    if (intensity := intensity_at(rank)) and behaviour_of(message.site).numbers:
        level = Text(f"震度{in_japanese(intensity)}", f"Intensity {intensity}")
        shaking = level + (_OR_MORE if or_more else "")
    elif rank >= _STRONG or (message.alert and message.alert.warning):
        shaking = Text("強い揺れ", "Strong shaking")
    elif rank == 0 and not message.alert:
        shaking = Text("体に感じない揺れ", "Imperceptible shaking")
    else:
        shaking = Text("揺れ", "Shaking")
    if message.type == "prepare":
        return shaking + Text("の可能性", " possible")
    return shaking + (Text("の予想", " expected") if message.alert else Text("を観測", " observed"))


def _details(message: Message, now: float) -> list[Text]:
    if message.type == "trial":
        return [Text(message.output.name, message.output.name)]
    if observed := message.observed:
        return [_join(" ", _BASES.get(observed.get("basis", ""), ""), observed.get("station") or "")]
    alert = message.alert
    if alert is None or message.type == "cancel":
        return []
    details = _figures(alert, now) if behaviour_of(message.site).numbers else []
    if alert.warning:
        details.append(Text("気象庁の緊急地震速報（警報）の対象地域", "covered by JMA's warning"))
    if alert.low_accuracy and message.type != "prepare":
        details.append(Text("精度の低い予想", "low accuracy"))
    return details


def _figures(alert: Alert, now: float) -> list[Text]:
    if alert.arrived or alert.arrival <= now:
        figures = [Text("すでに到達した見込み", "probably arrived")]
    elif isnan(alert.arrival):
        figures = [Text("まもなく到達", "imminent")]
    else:
        # The time of day as well, since a message may be read late.
        clock, left = f"{datetime.fromtimestamp(alert.arrival, JST):%H:%M:%S}", int(alert.arrival - now)
        figures = [Text(f"{clock}ごろ到達（あと約{left}秒）", f"arrives at about {clock} JST (in {left} s)")]
    if (swaying := alert.long_period_class) not in (UNKNOWN, 0):
        figure = Text(f"長周期地震動階級{swaying}", f"long-period class {swaying}")
        figures.append(figure + (_OR_MORE if alert.long_period_or_more else ""))
    return figures
