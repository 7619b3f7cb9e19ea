from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from asgiref.sync import async_to_sync
from django import forms
from django.contrib.auth.decorators import permission_required
from django.core.paginator import Paginator
from django.db.models import Q
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.http import require_safe

from alerts.console.availability import display_availability
from eewfleet.diagnosis.availability import availability
from eewfleet.diagnosis.monitor import Monitor
from eewfleet.models import FaultChange
from forecasts.models import Site
from forecasts.reference.gaps import gaps_of
from forecasts.reference.store import listed_areas
from forecasts.spreadsheets.output import SUFFIXES, TableDownload
from receivers.feeds.manager import FeedManager
from receivers.reports import JST
from receivers.runtime.checks import Check, Level
from receivers.runtime.language import Text

MAX_LISTED = 50
PAGE_SIZE = 100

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
    "journal": Text("履歴の保存", "Journal"),
    "disk": Text("ディスク", "Disk"),
    "contact": Text("障害の連絡先", "Fault contacts"),
}


@dataclass(frozen=True)
class _Section:
    title: Text | str
    #: The worst first.
    checks: list[Check]

    @property
    def kind(self) -> str:
        return self.checks[0].kind

    @property
    def level(self) -> str:
        return self.checks[0].level.name.lower()

    @property
    def listed(self) -> list[Check]:
        return self.checks[:MAX_LISTED]

    @property
    def unlisted(self) -> int:
        return len(self.checks[MAX_LISTED:])


@require_safe
def status(request: HttpRequest) -> HttpResponse:
    node: Any = request.scope["node"]  # type: ignore[attr-defined]
    monitor: Monitor = node.parts[Monitor]
    visible = set(Site.objects.visible_to(request.user).values_list("code", flat=True))
    by_kind: dict[str, list[Check]] = {kind: [] for kind in _KINDS}
    for check in monitor.checks:
        if check.sites is None or not visible.isdisjoint(check.sites):
            by_kind.setdefault(check.kind, []).append(check)
    sections = [_Section(_KINDS.get(kind, kind), checks) for kind, checks in by_kind.items() if checks]
    sections.sort(key=lambda section: -section.checks[0].level)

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
        "level": sections[0].level if sections else Level.UNABLE.name.lower(),
        "sections": sections,
        "feeds": async_to_sync(feeds)(),
        "lacking": Paginator(lacking, MAX_LISTED).get_page(request.GET.get("page")),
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
    return render(
        request,
        "diagnosis/faults.html",
        {"page": Paginator(changes, PAGE_SIZE).get_page(request.GET.get("page"))},
    )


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
        rows = [
            *(
                (
                    "feed" if f.subject else "system",
                    None,
                    f.subject,
                    round(f.expected_s),
                    round(f.up_s),
                    None,
                    f.outages,
                )
                for f in feeds
            ),
            *(
                (
                    "display",
                    d.site.code,
                    d.name or d.key,
                    round(d.expected_s),
                    round(d.online_s),
                    round(d.audible_s),
                    d.outages,
                )
                for d in displays
            ),
        ]
        return TableDownload(f"availability-{start:%Y%m%d}-{last:%Y%m%d}{suffix}", header, rows)
    page = Paginator(displays, PAGE_SIZE).get_page(request.GET.get("page"))
    return render(request, "diagnosis/availability.html", {"form": form, "feeds": feeds, "page": page})
