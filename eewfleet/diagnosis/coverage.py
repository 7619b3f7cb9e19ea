"""Checks of whether an alert would reach every site: the fleet, its data and its displays."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence

from alerts.console.presence import DisplayStatus, Presence
from forecasts.reference.gaps import Gap, gaps_of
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
_NO_SITES = Check(
    "sites",
    "",
    Level.DEGRADED,
    Text("拠点がありません。管理画面で登録してください。", "There are no sites. Add them in the admin."),
)
_COMPLETE = Check(
    "sites",
    "",
    Level.OK,
    Text("すべての拠点に必要なデータがあります。", "Every site has the data that it needs."),
)


def site_checks(sites: Sequence[SiteSpec], listed_areas: Collection[str]) -> list[Check]:
    counts = Counter(gap for site in sites for gap in gaps_of(site, listed_areas))
    return [_gap_check(gap, count) for gap, count in counts.items()] or [_COMPLETE if sites else _NO_SITES]


def _gap_check(gap: Gap, count: int) -> Check:
    text = Text(f"{count} 拠点: ", f"{count} of the sites: ") + gap.problem + " " + gap.fix
    return Check("sites", gap.problem.en, Level.DEGRADED, text)


class DisplayChecks:
    """Kept up as displays change, since going through 10,000 every second would delay alerts."""

    def __init__(self, presence: Presence) -> None:
        self._presence = presence
        self._faults: dict[str, list[Check]] = {}
        presence.on_change.append(self._look_at)

    def checks(self) -> Iterator[Check]:
        if not self._faults:
            yield Check(
                "display",
                "",
                Level.OK,
                Text("異常のある表示端末はありません。", "No display is offline or mute."),
            )
        for faults in self._faults.values():
            yield from faults

    def _look_at(self, code: str) -> None:
        # A person's browser comes and goes; only a kiosk is meant to be there always.
        kiosks = (status for status in self._presence.at(code) if status.key.startswith("kiosk:"))
        if faults := [check for status in kiosks if (check := _display_fault(status))]:
            self._faults[code] = faults
        else:
            self._faults.pop(code, None)


def _display_fault(status: DisplayStatus) -> Check | None:
    if not status.online:
        japanese, english = (
            "が接続していません。電源と回線を確認してください。",
            "is offline; check its power and network.",
        )
    elif status.sound is False:
        japanese, english = (
            "は音を出せません。画面を一度タップしてください。",
            "cannot sound; tap its screen once.",
        )
    else:
        return None
    name = status.name or status.key
    return Check(
        "display",
        f"{status.site_code} {status.key}",
        Level.DEGRADED,
        Text(
            f"{status.site_code} の表示端末「{name}」{japanese}",
            f'The display "{name}" of {status.site_code} {english}',
        ),
        status.site_code,
    )
