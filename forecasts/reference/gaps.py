"""What a site lacks for a sound forecast, and how to supply it."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from django.utils import translation
from django.utils.functional import lazy

from forecasts.sites.spec import ASSUMED_ARV400, SiteSpec
from receivers.runtime.language import Text, say

# Not `Text`: programs sort, format, join and serialise what `gaps_of` gives them as they would a str.
_say_lazy = lazy(say, str)


@dataclass(frozen=True, slots=True, eq=False)
class Gap:
    """There is one of each, so they can be counted. The texts follow the active language."""

    kind: Literal["sub_area", "amplification"]
    #: The site can miss an alert for it, and not just be off by a class.
    serious: bool
    problem: str
    fix: str

    @property
    def problem_text(self) -> Text:
        return _in_both(self.problem)

    @property
    def fix_text(self) -> Text:
        return _in_both(self.fix)


def _in_both(wording: str) -> Text:
    with translation.override("ja"):
        japanese = str(wording)
    with translation.override("en"):
        return Text(japanese, str(wording))


_ENTER_SUB_AREA = _say_lazy(
    "管理画面の「参照データ」で細分区域の境界を読み込むか、拠点に細分区域コードを入力してください。",
    "Load the sub-area polygons under Reference data in the admin, or enter the site's sub-area code.",
)
NO_SUB_AREA = Gap(
    "sub_area",
    True,
    _say_lazy(
        "細分区域が不明のため、気象庁の警報、区域のPLUM予想、長周期地震動階級に従えません。",
        "With no sub-area it cannot follow JMA's warnings, PLUM areas or long-period classes.",
    ),
    _ENTER_SUB_AREA,
)
NOTHING_TO_RELAY = Gap(
    "sub_area",
    True,
    _say_lazy(
        "区域の値を伝える設定ですが細分区域が不明のため、震度も警報も届きません。",
        "It relays JMA's area values but has no sub-area, so it gets no intensity and no warning.",
    ),
    _ENTER_SUB_AREA,
)
UNLISTED_SUB_AREA = Gap(
    "sub_area",
    True,
    _say_lazy(
        "細分区域コードが気象庁の一覧にないため、警報に従えません。",
        "Its sub-area code is not in JMA's list, so it cannot follow warnings.",
    ),
    _say_lazy(
        "コードを直すか、空欄にして位置から決まるようにしてください。",
        "Correct the code, or clear it so that it follows from the position.",
    ),
)
ASSUMED_AMPLIFICATION = Gap(
    "amplification",
    False,
    _say_lazy(
        f"地盤増幅率を {ASSUMED_ARV400} と仮定しています。",
        f"Its amplification is assumed to be {ASSUMED_ARV400}.",
    ),
    _say_lazy(
        "管理画面の「参照データ」でJ-SHISの地盤増幅率を読み込むか、拠点にARV400かAVS30を入力してください。",
        "Load J-SHIS amplification under Reference data in the admin, or enter the site's ARV400 or AVS30.",
    ),
)


def gaps_of(site: SiteSpec, listed_areas: Collection[str] = ()) -> list[Gap]:
    """Takes an effective spec. Given the loaded sub-areas' codes, it also finds a mistyped one."""
    gaps = []
    if not site.area_code:
        gaps.append(NOTHING_TO_RELAY if site.basis == "area" else NO_SUB_AREA)
    elif listed_areas and site.area_code not in listed_areas:
        gaps.append(UNLISTED_SUB_AREA)
    if site.basis == "site" and site.amplification_assumed:
        gaps.append(ASSUMED_AMPLIFICATION)
    return gaps
