"""What a sheet would change, and changing it: all or nothing."""

import hashlib
from dataclasses import dataclass
from typing import Any

from django.utils import timezone

from forecasts.models.sites import Site
from forecasts.sites.changes import SiteChange, alteration, creation, save_changes, sole_writer
from forecasts.sites.headings import OPT_INS, RETIRED, heading_of
from forecasts.sites.sheet import MAX_PROBLEMS, SiteRow, SiteSheet
from forecasts.sites.values import REQUIRED
from forecasts.spreadsheets.errors import Problem, SheetError, quoted
from receivers.runtime.language import say


@dataclass(frozen=True)
class ImportPlan:
    changes: list[SiteChange]
    unchanged: int
    #: What is easy to miss in the changes, in the active language.
    notes: list[str]

    @property
    def added(self) -> int:
        return sum(change.created for change in self.changes)

    @property
    def updated(self) -> int:
        return len(self.changes) - self.added

    def fingerprint(self) -> str:
        """Equal for two plans only if they make the same changes."""
        digest = hashlib.sha256()
        for site, fields, created in self.changes:
            # The time of a retirement is that of the plan.
            steady = {
                name: old if name == "retired_at" else (old, new) for name, (old, new) in fields.items()
            }
            digest.update(repr((site.code, created, steady)).encode())
        return digest.hexdigest()


class PlanChanged(Exception):
    """The sheet no longer does what was previewed."""


def import_sheet(sheet: SiteSheet, author: Any, previewed: str | None = None) -> ImportPlan:
    """Given the fingerprint of a preview, does exactly that or raises PlanChanged."""
    with sole_writer():
        plan = plan_import(sheet)
        if previewed is not None and previewed != plan.fingerprint():
            raise PlanChanged
        save_changes(plan.changes, author)
    return plan


def plan_import(sheet: SiteSheet) -> ImportPlan:
    """Changes nothing. Raises SheetError for a row that cannot be a new site."""
    known = {site.code: site for site in Site.objects.all()}
    listed = {row.values["code"] for row in sheet.rows}
    unlisted = {_outline(code): code for code in known if code not in listed}
    problems = [
        Problem(fault, row.number, heading_of("code"))
        for row in sheet.rows
        if row.values["code"] not in known and (fault := _fault_as_new(row, unlisted))
    ]
    if problems:
        raise SheetError(sheet.name, *problems[:MAX_PROBLEMS])
    outcomes = [_outcome(row, known.get(row.values["code"])) for row in sheet.rows]
    changes = [change for change in outcomes if change.fields]
    return ImportPlan(changes, len(outcomes) - len(changes), _notes(sheet, changes))


def _outline(code: str) -> str:
    """What is left of a code after Excel, or a typist, has been at it."""
    return code.lstrip("0") if code.isdigit() else code.casefold()


def _fault_as_new(row: SiteRow, unlisted: dict[str, str]) -> str | None:
    code = quoted(row.values["code"])
    if similar := unlisted.get(_outline(row.values["code"])):
        return say(
            f"{code}は登録済みの{quoted(similar)}と先頭の 0 か大文字・小文字だけが違います。"
            "Excel は先頭の 0 を消します。別の拠点なら、両方をファイルに載せてください",
            f"{code} differs from the existing site {quoted(similar)} only in leading zeros, which Excel "
            "drops, or in letter case; if they are two sites, list both",
        )
    if missing := ", ".join(heading_of(column) for column in REQUIRED if column not in row.values):
        return say(
            f"{code}は新しい拠点ですが、必要な列がありません: {missing}",
            f"{code} is a new site, for which a column is missing: {missing}",
        )
    return None


def _outcome(row: SiteRow, site: Site | None) -> SiteChange:
    values = dict(row.values)
    # Whoever lists a site expects it to alert, so it is retired only where the sheet says so.
    is_retired = values.pop(RETIRED, False)
    values["retired_at"] = ((site and site.retired_at) or timezone.now()) if is_retired else None
    return alteration(site, values) if site else creation(values)


def _notes(sheet: SiteSheet, changes: list[SiteChange]) -> list[str]:
    retirements = [change.site for change in changes if "retired_at" in change.fields]
    subjects = {
        say("読み込まない列", "Columns not read"): [quoted(heading) for heading in sheet.passed_over],
        say("廃止済みから運用に戻る拠点", "Retired sites brought back into use"): [
            site.code for site in retirements if not site.retired_at
        ],
        say("廃止され、報知しなくなる拠点", "Sites retired, which no longer alert"): [
            site.code for site in retirements if site.retired_at
        ],
        say("訓練報・試験報を受ける期限が過ぎている拠点", "Sites whose opt-in has already expired"): [
            change.site.code for change in changes if _opts_in_too_late(change)
        ],
        say("位置が変わっても細分区域コードはそのままの拠点", "Sites moved that keep their sub-area code"): [
            site.code
            for site, fields, _ in changes
            if fields.keys() & {"latitude", "longitude"} and site.area_code and "area_code" not in fields
        ],
    }
    return [
        f"{subject} ({len(names)}): {', '.join(names[:10])}{', …' * (len(names) > 10)}"
        for subject, names in subjects.items()
        if names
    ]


def _opts_in_too_late(change: SiteChange) -> bool:
    return any(
        getattr(change.site, opt_in) and (until := getattr(change.site, expiry)) and until <= timezone.now()
        for opt_in, expiry in OPT_INS.items()
        if opt_in in change.fields or expiry in change.fields
    )
