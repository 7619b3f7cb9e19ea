"""Each action and reason in plain words."""

from alerts.rules.decisions import Action, Reason
from receivers.runtime.language import say

_ACTIONS = {
    Action.NONE: ("動作なし", "No action"),
    Action.ALERT: ("報知", "Alerted"),
    Action.UPDATE: ("更新", "Updated"),
    Action.PREPARE: ("準備", "Prepared"),
    Action.CANCEL: ("取消", "Cancelled"),
}
_REASONS = {
    Reason.THRESHOLD: (
        "予想震度またはマグニチュードがしきい値に達しました。",
        "The forecast intensity or the magnitude met the threshold.",
    ),
    Reason.LONG_PERIOD: (
        "長周期地震動階級がしきい値に達しました。",
        "The long-period class met the threshold.",
    ),
    Reason.DISTANCE: (
        "震央が設定した距離（震度を予想できない報では50km）の内側でした。",
        "The epicentre was within the set distance, or 50 km for a report that gave no forecast.",
    ),
    Reason.WARNING: (
        "気象庁の警報がこの拠点の地域に出ました。",
        "JMA's warning covered the site's sub-area.",
    ),
    Reason.LOW_ACCURACY: (
        "精度の低い報がしきい値に達し、この拠点はそれを使う設定でした。",
        "A low-accuracy report met the threshold, and the site was set to use such reports.",
    ),
    Reason.RISE: ("予想が前より強くなりました。", "The forecast became stronger."),
    Reason.EARLIER: ("到達の予想が2秒以上早まりました。", "The forecast arrival came 2 s or more sooner."),
    Reason.CANCELLED: ("この地震の速報が取り消されました。", "The early warning was cancelled."),
    Reason.NOT_EARLY_WARNING: ("緊急地震速報ではありません。", "The report is not an early warning."),
    Reason.STALE: (
        "発表から120秒を超えて届いたため、記録だけしました。",
        "The report came more than 120 s after it was issued, so it was only kept.",
    ),
    Reason.REPEAT: ("同じ報をすでに受信していました。", "The same report had been received before."),
    Reason.OVERTAKEN: ("これより新しい報が先に届いていました。", "A later report had come first."),
    Reason.EVENT_CANCELLED: (
        "この地震の速報はすでに取り消されていました。",
        "The early warning had already been cancelled.",
    ),
    Reason.BELOW_THRESHOLD: ("予想がしきい値に届きませんでした。", "The forecast was below the threshold."),
    Reason.NO_FORECAST: (
        "この報からは、この拠点の震度を予想できませんでした。",
        "The report gave nothing from which to forecast this site's intensity.",
    ),
    Reason.NO_WARNING: (
        "しきい値には達しましたが、この拠点の条件である気象庁の警報が出ていませんでした。",
        "The threshold was met, but the site waits for a JMA warning and there was none for it.",
    ),
    Reason.LOW_ACCURACY_IGNORED: (
        "しきい値には達しましたが精度の低い報で、この拠点はそれを使わない設定でした。",
        "The threshold was met, but by a low-accuracy report, which the site was set to ignore.",
    ),
    Reason.TOO_LATE: (
        "揺れの到達から、設定した限度を超える時間が過ぎていました。",
        "The shaking had arrived longer ago than the site's late limit.",
    ),
    Reason.NO_RISE: (
        "すでに知らせており、更新するほどの変化はありませんでした。",
        "The site had been told already, and nothing had changed enough for an update.",
    ),
    Reason.ACTS_ONCE: (
        "すでに報知しており、この拠点は一つの地震で一度だけ報知する設定でした。",
        "The site had alerted already, and was set to act once per earthquake.",
    ),
    Reason.NOTHING_TO_CANCEL: (
        "この拠点は報知していなかったため、取り消すものがありませんでした。",
        "The site had not acted, so there was nothing to cancel.",
    ),
    Reason.NOT_OPTED_IN: (
        "この拠点は訓練報・試験報を受けない設定でした。",
        "The site had not opted in to this kind of drill.",
    ),
    Reason.NOT_ADDRESSED: ("この拠点あての報ではありません。", "The report was not meant for this site."),
    Reason.REAL_ALERT_RUNNING: (
        "本物の報知の最中だったため、訓練・試験は行いませんでした。",
        "A real alert was running, so no drill started.",
    ),
}


def explain(what: Action | Reason) -> str:
    """In the active language. A stored number needs its type first: `explain(Reason(row.reason))`."""
    return say(*(_ACTIONS[what] if isinstance(what, Action) else _REASONS[Reason(what)]))
