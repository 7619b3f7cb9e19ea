"""Checks of whether an alert would reach every site: the fleet, its data and its displays."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence

from alerts.console.presence import DisplayStatus, Presence
from forecasts.reference.gaps import gaps_of
from forecasts.sites.spec import SiteSpec
from receivers.runtime.checks import Check, Level
from receivers.runtime.language import Text

NOT_CONFIGURED = Check(
    "sites",
    "",
    Level.UNABLE,
    Text(
        "拠点の設定をまだ読めていません。このサーバーは一度 PostgreSQL に接続する必要があります。",
        "The sites have not been read yet. This server must reach PostgreSQL once.",
    ),
)
_NO_SITES = Text(
    "拠点がありません。管理画面で登録してください。", "There are no sites. Add them in the admin."
)
_COMPLETE = Text("すべての拠点に必要なデータがあります。", "Every site has the data that it needs.")
_ALL_SOUND = Text("異常のある表示端末はありません。", "No display is offline or mute.")
_OFFLINE = Text(
    "が接続していません。電源と回線を確認してください。", "is offline; check its power and network."
)
_MUTE = Text("は音を出せません。画面を一度タップしてください。", "cannot sound; tap its screen once.")


def site_checks(sites: Sequence[SiteSpec], listed_areas: Collection[str]) -> list[Check]:
    if not sites:
        return [Check("sites", "", Level.DEGRADED, _NO_SITES)]
    counts = Counter(gap for site in sites for gap in gaps_of(site, listed_areas))
    faults = []
    for gap, count in counts.items():
        text = Text(f"{count} 拠点: ", f"{count} of the sites: ") + gap.problem_text + " " + gap.fix_text
        faults.append(Check("sites", gap.problem_text.en, Level.DEGRADED, text))
    return faults or [Check("sites", "", Level.OK, _COMPLETE)]


class DisplayChecks:
    """Kept up as displays change, since going through 10,000 every second would delay alerts."""

    def __init__(self, presence: Presence) -> None:
        self._presence = presence
        self._faults: dict[str, list[Check]] = {}
        presence.on_change.append(self._look_at)

    def checks(self) -> Iterator[Check]:
        if not self._faults:
            yield Check("display", "", Level.OK, _ALL_SOUND)
        for faults in self._faults.values():
            yield from faults

    def _look_at(self, code: str) -> None:
        # A person's browser comes and goes; only a kiosk is meant to be there always.
        kiosks = (status for status in self._presence.at(code) if status.key.startswith("kiosk:"))
        if faults := [_display_fault(each) for each in kiosks if not each.online or each.sound is False]:
            self._faults[code] = faults
        else:
            self._faults.pop(code, None)


def _display_fault(status: DisplayStatus) -> Check:
    site, name = status.site_code, status.name or status.key
    display = Text(f"{site} の表示端末「{name}」", f'The display "{name}" of {site} ')
    text = display + (_MUTE if status.online else _OFFLINE)
    return Check("display", f"{site} {status.key}", Level.DEGRADED, text, site)
