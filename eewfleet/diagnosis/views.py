from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from asgiref.sync import async_to_sync
from django import forms
from django.contrib.auth.decorators import permission_required
from django.core.paginator import Page, Paginator
from django.db.models import Q
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.http import require_safe

from alerts.console.availability import display_availability
from eewfleet.diagnosis.monitor import Monitor
from eewfleet.diagnosis.records import availability
from eewfleet.models import FaultChange
from forecasts.models import Site
from forecasts.reference.gaps import gaps_of
from forecasts.reference.store import listed_areas
from forecasts.spreadsheets.output import SUFFIXES, TableDownload
from receivers.feeds.manager import FeedManager
from receivers.reports import JST
from receivers.runtime.checks import Check, Level
from receivers.runtime.language import Text

PAGE_SIZE, LACKING_PAGE_SIZE = 100, 50

_KINDS: dict[str, Text | str] = {
    "feeds": Text("電文の受信", "Reception"),
    "feed": Text("フィード", "Feeds"),
    "area_names": Text("区域名", "Sub-area names"),
    "link_test": Text("配信テスト", "Link test"),
    "probe": Text("自己試験", "Self-test"),
    "diagnosis": Text("自己診断", "Self-diagnosis"),
    "task": Text("内部の処理", "Tasks"),
    "sending": Text("画面への送信", "Sending to displays"),
    "settings": Text("設定の読み込み", "Reading the settings"),
    "clock": Text("時計", "Clock"),
    "sites": Text("拠点のデータ", "Site data"),
    "display": Text("表示端末", "Displays"),
    "output": Text("出力", "Outputs"),
    "sensor": Text("地震計", "Sensors"),
    "servers": Text("サーバー", "Servers"),
    "process": Text("サーバープロセス", "Server processes"),
    "database": "PostgreSQL",
    "redis": "Redis",
    "celery": "Celery",
    "library": Text("ライブラリ", "Libraries"),
    "journal": Text("履歴の保存", "Journal"),
    "disk": Text("ディスク", "Disk"),
    "contact": Text("障害の連絡先", "Fault contacts"),
}


@require_safe
def status(request: HttpRequest) -> HttpResponse:
    node: Any = request.scope["node"]  # type: ignore[attr-defined]
    visible = set(Site.objects.visible_to(request.user).values_list("code", flat=True))
    by_kind: dict[str, list[Check]] = {kind: [] for kind in _KINDS}
    for check in node.parts[Monitor].checks:
        if check.sites is None or not visible.isdisjoint(check.sites):
            by_kind.setdefault(check.kind, []).append(check)
    # Each with its worst check first, as the monitor has them.
    sections = [(_KINDS.get(kind, kind), checks) for kind, checks in by_kind.items() if checks]
    sections.sort(key=lambda section: -section[1][0].level)

    areas = listed_areas()
    lacking = [
        (site, gaps)
        for site in node.engine.fleet.sites
        if site.code in visible and (gaps := gaps_of(site, areas))
    ]
    lacking.sort(key=lambda pair: not any(gap.serious for gap in pair[1]))

    async def feeds() -> list[Any]:
        return node.parts[FeedManager].statuses()

    context = {
        "level": (sections[0][1][0].level if sections else Level.UNABLE).name.lower(),
        "sections": sections,
        "feeds": async_to_sync(feeds)(),
        "lacking": _page(request, lacking, LACKING_PAGE_SIZE),
        "server": node.name,
        "checked_at": datetime.fromtimestamp(node.clock.now(), UTC),
    }
    return render(request, "diagnosis/status.html", context)


@require_safe
def faults(request: HttpRequest) -> HttpResponse:
    changes = FaultChange.objects.order_by("-at", "-id")
    if not request.user.has_perm("forecasts.view_site"):
        own = Site.objects.visible_to(request.user).values("code")
        changes = changes.filter(Q(site_code="") | Q(site_code__in=own))
    return render(request, "diagnosis/faults.html", {"page": _page(request, changes)})


def _page(request: HttpRequest, rows: Any, size: int = PAGE_SIZE) -> "Page[Any]":
    return Paginator(rows, size).get_page(request.GET.get("page"))


class _Period(forms.Form):
    first = forms.DateField(
        label=Text("開始日", "From"), widget=forms.DateInput({"type": "date"}, "%Y-%m-%d")
    )
    last = forms.DateField(label=Text("終了日", "To"), widget=forms.DateInput({"type": "date"}, "%Y-%m-%d"))

    def clean(self) -> dict[str, Any]:
        days = self.cleaned_data
        if not self.errors and not date(2000, 1, 1) <= days["first"] <= days["last"] <= date(2999, 1, 1):
            raise forms.ValidationError(Text("期間が正しくありません。", "This is not a period."))
        return days


@require_safe
@permission_required("eewfleet.view_faultchange", raise_exception=True)
def availability_report(request: HttpRequest) -> HttpResponseBase:
    today = timezone.localdate()
    form = _Period({"first": today - timedelta(days=29), "last": today} | request.GET.dict())
    if not form.is_valid():
        return render(request, "diagnosis/availability.html", {"form": form}, status=400)
    start, last = (datetime.combine(form.cleaned_data[name], time(), JST) for name in ("first", "last"))
    end = last + timedelta(days=1)
    feeds = availability(start, end)
    displays = sorted(display_availability(Site.objects.all(), start, end), key=lambda one: one.audible_share)
    if (suffix := f".{request.GET.get('format')}") in SUFFIXES:
        header = ("kind", "site", "name", "expected_s", "up_s", "audible_s", "outages")
        rows: list[tuple[Any, ...]] = []
        for subject, expected_s, up_s, outages in feeds:
            kind = "feed" if subject else "system"
            rows.append((kind, None, subject, round(expected_s), round(up_s), None, outages))
        for one in displays:
            seconds = map(round, (one.expected_s, one.online_s, one.audible_s))
            rows.append(("display", one.site.code, one.name or one.key, *seconds, one.outages))
        return TableDownload(f"availability-{start:%Y%m%d}-{last:%Y%m%d}{suffix}", header, rows)
    page = _page(request, displays)
    return render(request, "diagnosis/availability.html", {"form": form, "feeds": feeds, "page": page})
