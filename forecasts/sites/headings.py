"""The columns of the sites sheet, and the headings by which people name them."""

import re
import unicodedata
from difflib import get_close_matches
from functools import cache
from typing import Any

from forecasts.models.sites import Site
from forecasts.sites.spec import FIELD_NAMES
from receivers.runtime.language import Text, say

#: The one column that is no field of a site: yes or no, where the model keeps the time.
RETIRED = "retired"
COLUMNS = (*(name for name in FIELD_NAMES if name != "id"), RETIRED)
#: Each opt-in, and the column of its expiry.
OPT_INS = {"accept_training": "accept_training_until", "accept_test": "accept_test_until"}

# Besides each column's own name, and its label in both languages.
_ALIASES = {
    "code": "site_code site_id コード 拠点ID 拠点CD 拠点番号 事業所コード 店舗コード 施設コード 地点コード",
    "name": "site_name 名称 名前 拠点名称 事業所名 店舗名 施設名 地点名",
    "latitude": "lat 北緯",
    "longitude": "lon lng long 東経",
    "group": "region グループ名 地域 地区 エリア 部門 事業部",
    "area_code": "sub-area 細分区域 区域コード",
    "arv400": "arv 増幅率 地盤増幅度",
    "avs30": "vs30",
    "correction": "補正 補正値 震度補正値",
    "basis": "予想方法 予測方法",
    "profile": "プロファイル プロフィール",
    "min_intensity": "threshold しきい値 最小震度 最低震度 設定震度 報知震度 通知震度 下限震度",
    "min_long_period_class": "長周期地震動階級 長周期階級 最小長周期地震動階級 最小長周期階級",
    "min_magnitude": "マグニチュード 最小マグニチュード",
    "magnitude_rule": "マグニチュード条件",
    "max_distance_km": "max_distance 震央距離 最大距離 最大震央距離",
    "deep": "深発",
    "late_limit_s": "遅延限度",
    "accept_training": "訓練 訓練報 訓練受信 訓練報受信 訓練参加",
    "accept_training_until": "訓練期限 訓練報期限",
    "accept_test": "試験 試験報 試験受信 試験報受信 テスト テスト報 テスト受信",
    "accept_test_until": "試験期限 試験報期限",
    "trigger": "トリガー",
    "low_accuracy": "低精度 低精度報",
    "numbers": "数値表示",
}
# What a company's list of sites usually holds besides. Any other heading may be a misspelt
# setting, and passing over that would leave the site on a default that nobody chose.
_REMARKS = """no no. 番号 連番 項番 address 住所 所在地 都道府県 市区町村 prefecture city 郵便番号 〒 postcode
    phone tel fax 電話 電話番号 email メール メールアドレス contact 担当 担当者 責任者 フリガナ ふりがな
    note notes remarks comment comments memo 備考 メモ コメント"""
_OTHER_UNITS = {"分", "時間", "ミリ秒", "min", "minutes", "h", "ms", "m", "mi", "miles", "km/s"}
_BRACKETED = re.compile(r"\([^)]*\)|\[[^\]]*\]|【[^】]*】")
_FILLER = re.compile(r"[\s_\-・*※:の]")


def heading_of(column: str) -> str:
    """What an export calls the column: its label in Japanese, and its own name in English."""
    return say(label_of(column).ja, column)


def label_of(column: str) -> Text:
    return Text("廃止", "retired") if column == RETIRED else field_of(column).verbose_name


def field_of(column: str) -> Any:
    return Site._meta.get_field(column)


def column_of(heading: str) -> str | None:
    if heading.startswith("#"):
        return None
    whole = _key(heading)
    # What is in brackets counts only if it is a wrong unit, or itself a name: 地盤 (AVS30).
    inner = [_key(part[1:-1]) for part in _BRACKETED.findall(whole)]
    if set(inner) & _OTHER_UNITS:
        return None
    keys = [whole, *(key for key in inner if key in ("arv400", "avs30")), _BRACKETED.sub("", whole)]
    return next((_columns()[key] for key in keys if key in _columns()), None)


def is_remark(heading: str) -> bool:
    return heading.startswith("#") or _BRACKETED.sub("", _key(heading)) in _REMARKS.split()


def closest_heading(heading: str) -> str | None:
    close = get_close_matches(_key(heading), _columns(), n=1, cutoff=0.5 if not heading.isascii() else 0.7)
    if not close:
        return None
    column = _columns()[close[0]]
    return column if heading.isascii() else label_of(column).ja


def _key(heading: str) -> str:
    plain = unicodedata.normalize("NFKC", heading[:200]).casefold()
    return _FILLER.sub("", plain.replace("閾値", "しきい値"))


@cache
def _columns() -> dict[str, str]:
    names = [(name, column) for column in COLUMNS for name in (column, *_ALIASES.get(column, "").split())]
    names += [(label, column) for column in COLUMNS for label in (label_of(column).ja, label_of(column).en)]
    return {_BRACKETED.sub("", _key(name)): column for name, column in names}
