"""What can be done to the sites selected in the list."""

from typing import Any

from django.contrib import admin, messages
from django.contrib.admin.helpers import ACTION_CHECKBOX_NAME
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.utils import timezone

from forecasts.admin.sites_form import BulkForm
from forecasts.models.sites import Site
from forecasts.sites.changes import change_sites
from forecasts.sites.exporting import site_table
from forecasts.spreadsheets.output import TableDownload
from receivers.runtime.language import Text, say

_NAMED = 10


def admin_page(
    site_admin: Any, request: HttpRequest, template: str, title: str, **context: Any
) -> TemplateResponse:
    shared = {**site_admin.admin_site.each_context(request), "opts": Site._meta, "title": title}
    return TemplateResponse(request, f"admin/forecasts/site/{template}.html", shared | context)


def download(sites: QuerySet[Site], suffix: str) -> TableDownload:
    return TableDownload(f"sites-{timezone.localdate():%Y%m%d}.{suffix}", *site_table(sites))


@admin.action(description=Text("設定をまとめて変更", "Change settings"), permissions=["change"])
def change_settings(site_admin: Any, request: HttpRequest, sites: QuerySet[Site]) -> HttpResponse | None:
    form = BulkForm(request.POST if "count" in request.POST else None)
    if form.is_valid() and _is_confirmed(request, sites):
        changed = len(change_sites(sites, form.values(), request.user))
        messages.success(request, say(f"{changed:,} 拠点を変更しました。", f"Sites changed: {changed:,}."))
        return None
    title = say("設定をまとめて変更", "Change settings")
    return admin_page(site_admin, request, "bulk", title, form=form, **_selection(request, sites))


@admin.action(description=Text("廃止する", "Retire"), permissions=["change"])
def retire(site_admin: Any, request: HttpRequest, sites: QuerySet[Site]) -> HttpResponse | None:
    sites = sites.filter(retired_at=None)
    if not _is_confirmed(request, sites):
        title = say("拠点の廃止", "Retire sites")
        return admin_page(site_admin, request, "retire", title, **_selection(request, sites))
    retired = len(change_sites(sites, {"retired_at": timezone.now()}, request.user))
    messages.success(request, say(f"{retired:,} 拠点を廃止しました。", f"Sites retired: {retired:,}."))
    return None


@admin.action(description=Text("運用に戻す", "Restore"), permissions=["change"])
def restore(site_admin: Any, request: HttpRequest, sites: QuerySet[Site]) -> None:
    restored = len(change_sites(sites, {"retired_at": None}, request.user))
    messages.success(request, say(f"{restored:,} 拠点を運用に戻しました。", f"Sites restored: {restored:,}."))


@admin.action(description=Text("xlsx に書き出す", "Export as xlsx"), permissions=["view"])
def export_xlsx(site_admin: Any, request: HttpRequest, sites: QuerySet[Site]) -> TableDownload:
    return download(sites, "xlsx")


@admin.action(description=Text("CSV に書き出す", "Export as CSV"), permissions=["view"])
def export_csv(site_admin: Any, request: HttpRequest, sites: QuerySet[Site]) -> TableDownload:
    return download(sites, "csv")


def _selection(request: HttpRequest, sites: QuerySet[Site]) -> dict[str, Any]:
    """The selection goes round as it came: "all 10,000" is a flag and the list's filters, not ids."""
    names = ("action", "select_across", ACTION_CHECKBOX_NAME)
    count = sites.count()
    return {
        "selection": [(name, value) for name in names for value in request.POST.getlist(name)],
        "count": count,
        "named": sites[:_NAMED],
        "unnamed": max(count - _NAMED, 0),
    }


def _is_confirmed(request: HttpRequest, sites: QuerySet[Site]) -> bool:
    if "count" not in request.POST:
        return False
    if request.POST["count"] == str(sites.count()):
        return True
    messages.warning(
        request,
        say(
            "対象の拠点の数が変わったため、まだ何も変更していません。もう一度確かめてください。",
            "The number of selected sites has changed, so nothing was saved. Check it again.",
        ),
    )
    return False
