"""The site form's sections, and each setting in plain words."""

from typing import Any

from forecasts.sites.spec import ASSUMED_ARV400
from receivers.runtime.language import Text

PROFILES = {
    "detailed": Text(
        "しきい値に達するか、この地域に警報が出たら報知します。震度と残り秒数を示し、"
        "予想が強くなるか早まれば更新します。精度の低い報は使いません。",
        "Alerts at the threshold, or on a JMA warning for this area. Gives intensity and seconds left, and "
        "updates when the forecast gets stronger or sooner. Ignores low-accuracy reports.",
    ),
    "staff_broadcast": Text(
        "しきい値に達するか、この地域に警報が出たら報知します。数値は示さず、"
        "予想が強くなれば更新します。精度の低い報では準備だけします。",
        "Alerts at the threshold, or on a JMA warning for this area. Gives no numbers, and updates when the "
        "forecast gets stronger. Only prepares on a low-accuracy report.",
    ),
    "public_broadcast": Text(
        "この地域に警報が出たときだけ、一つの地震で一度報知します。数値は示しません。"
        "精度の低い報では準備だけします。",
        "Alerts only on a JMA warning for this area, once per earthquake. Gives no numbers. Only prepares "
        "on a low-accuracy report.",
    ),
    "warning_only": Text(
        "この地域に警報が出たときだけ、一つの地震で一度報知します。数値は示しません。"
        "精度の低い報は使いません。",
        "Alerts only on a JMA warning for this area, once per earthquake. Gives no numbers. Ignores "
        "low-accuracy reports.",
    ),
    "machine": Text(
        "警報の有無によらず、しきい値に達したら動作します。震度と残り秒数を示し、"
        "予想が強くなれば更新します。精度の低い報では準備だけします。",
        "Acts at the threshold, with or without a JMA warning. Gives intensity and seconds left, and "
        "updates when the forecast gets stronger. Only prepares on a low-accuracy report.",
    ),
}

_UNTIL = Text("日本時間。空欄なら無期限です。", "Japan time. Leave it empty for no end.")
HELP = {
    "code": Text(
        "表示画面のアドレスとファイルの取り込みで、拠点を特定します。",
        "Identifies the site in its display's address and in imported files.",
    ),
    "group": Text(
        "地域や事業部など。絞り込み、訓練の宛先、担当者の権限に使います。",
        "A region or business unit, for filtering, drills and staff access.",
    ),
    "latitude": Text(
        "世界測地系。35.6812 または 35°40′52″。「35.6812, 139.7671」を貼り付けると経度も入ります。",
        "WGS 84, as 35.6812 or 35°40′52″. Pasting “35.6812, 139.7671” fills in both.",
    ),
    "area_code": Text(
        "気象庁が警報を出す区域の3桁の番号。空欄なら位置から決まります。",
        "The three-digit area for which JMA issues warnings. Left empty, it follows from the position.",
    ),
    "arv400": Text(
        f"地盤の揺れやすさ。空欄なら AVS30、読み込んだ J-SHIS、{ASSUMED_ARV400} の順に使います。",
        "How much the ground amplifies shaking, as J-SHIS gives it. Left empty, it comes from AVS30, then "
        f"from loaded J-SHIS data, and is otherwise {ASSUMED_ARV400}.",
    ),
    "avs30": Text(
        "地盤調査による深さ30 mまでの平均 (m/s)。ARV400 が空欄のときだけ使います。",
        "Over the top 30 m, in m/s, from a ground survey. Used only when ARV400 is empty.",
    ),
    "correction": Text(
        "計算した震度に足します。いつも予想より強く揺れる拠点なら 0.3 など。",
        "Added to the computed intensity: say 0.3 for a site that always shakes more than forecast.",
    ),
    "basis": Text(
        "区域の値を伝える場合は何も計算せず、地盤と補正も使いません。",
        "When relaying, nothing is computed, and the ground and the correction play no part.",
    ),
    "min_intensity": Text(
        "予想震度がこれ以上なら、しきい値に達します。予想には1階級ほどの誤差があります。",
        "The threshold is met at this forecast intensity or more. A forecast can be off by about a class.",
    ),
    "min_long_period_class": Text(
        "高層ビルをゆっくり大きく揺らす揺れ。この階級以上なら、震度によらずしきい値に達します。",
        "The slow swaying of tall buildings. At this class or more the threshold is met at any intensity.",
    ),
    "min_magnitude": Text("空欄なら使いません。", "Leave it empty to go by intensity alone."),
    "magnitude_rule": Text(
        "マグニチュードのしきい値があるときだけ使います。", "Matters only with a magnitude threshold."
    ),
    "max_distance_km": Text(
        "震央がこの距離以内なら、震度によらずしきい値に達します。空欄なら使いません。",
        "An epicentre this near meets the threshold at any intensity. Leave it empty for none.",
    ),
    "deep": Text(
        "深い地震では震源からの予想が大きく外れます。観測された揺れによる予想 (PLUM法) は常に使います。",
        "Forecasts from a deep hypocentre are often far off. PLUM, from observed shaking, always counts.",
    ),
    "hold_s": Text(
        "揺れの到達か最後の更新のあと、報知を続ける時間です。",
        "How long an alert lasts after the shaking arrives, or after its last update.",
    ),
    "late_limit_s": Text(
        "到達からこの時間までは、遅れて届いた報でも報知します。警報の電文には適用しません。",
        "A report still alerts this long after the shaking arrives. A warning telegram has no such limit.",
    ),
    "accept_training": Text(
        "訓練報で、「訓練」と明示して報知します。つないだ設備が動くことがあります。",
        "Training reports alert here, labelled as a drill. Connected equipment may act.",
    ),
    "accept_test": Text(
        "試験報で、「試験」と明示して報知します。つないだ設備が動くことがあります。",
        "Test reports alert here, labelled as a test. Connected equipment may act.",
    ),
    "accept_training_until": _UNTIL,
    "accept_test_until": _UNTIL,
    "low_accuracy": Text(
        "観測点1点だけの報など。数秒早い代わりに、落雷や故障による誤報がありえます。",
        "Such as those from one station: seconds sooner, but lightning or a fault can cause them.",
    ),
}


def _section(title: Any, *fields: str, about: Any = None, folded: bool = False) -> tuple[Any, Any]:
    return title, {"fields": fields, "description": about, "classes": ["collapse"] if folded else []}


IDENTITY = _section(None, "code", "name", "group")
POSITION = _section(Text("位置", "Position"), "latitude", "longitude", "position_map")
SETTINGS = [
    _section(Text("知らせ方", "How it alerts"), "profile", "min_intensity", "min_long_period_class"),
    _section(
        Text("訓練と試験", "Drills and tests"),
        *("accept_training", "accept_training_until", "accept_test", "accept_test_until"),
    ),
    _section(
        Text("区域と地盤", "Sub-area and ground"), "area_code", "arv400", "avs30", "correction", "basis"
    ),
    _section(
        Text("その他の条件と時間", "Further conditions and timing"),
        *("min_magnitude", "magnitude_rule", "max_distance_km", "deep", "hold_s", "late_limit_s"),
        folded=True,
    ),
    _section(
        Text("用途と違う設定", "Exceptions to the profile"),
        *("trigger", "low_accuracy", "updates", "numbers"),
        about=Text(
            "ここで選んだものは、用途を変えても残ります。",
            "What is chosen here stays when the profile changes.",
        ),
        folded=True,
    ),
]
