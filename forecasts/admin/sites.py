from dataclasses import replace
from typing import Any

from django.contrib import admin, messages
from django.contrib.admin.helpers import ACTION_CHECKBOX_NAME
from django.contrib.admin.options import IncorrectLookupParameters
from django.core.exceptions import BadRequest, PermissionDenied
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern, path, re_path
from django.utils import timezone
from django.utils.html import format_html, format_html_join

from forecasts.admin import admin_page
from forecasts.admin.sites_filters import GapFilter, GroupFilter, InUseFilter, OptInFilter
from forecasts.admin.sites_form import BulkForm, SiteForm
from forecasts.admin.sites_help import IDENTITY, POSITION, SETTINGS
from forecasts.admin.sites_import import import_view
from forecasts.models.sites import Site
from forecasts.reference.stations import nearest_stations
from forecasts.reference.store import resolve
from forecasts.sites.changes import change_sites
from forecasts.sites.exporting import site_table
from forecasts.sites.headings import OPT_INS
from forecasts.spreadsheets.output import TableDownload
from receivers.runtime.language import Text, say

_NAMED = 10
_COUNT_CHANGED = Text(
    "対象の拠点の数が変わったため、まだ何も変更していません。もう一度確かめてください。",
    "The number of selected sites has changed, so nothing was saved. Check it again.",
)


@admin.register(Site)
class SiteAdmin(admin.ModelAdmin):
    form = SiteForm
    readonly_fields = ["position_map"]
    list_display = ["code", "site_name", "use", "threshold", "sub_area", "amplification", "opt_ins"]
    list_filter = [InUseFilter, GapFilter, "profile", "min_intensity", OptInFilter, ("group", GroupFilter)]
    search_fields = ["code", "name", "group"]
    show_facets = admin.ShowFacets.NEVER
    actions = ["change_settings", "export_xlsx", "export_csv", "retire", "restore"]

    def has_delete_permission(self, request: HttpRequest, obj: Site | None = None) -> bool:
        # The history refers to sites, so they are retired instead.
        return False

    def get_urls(self) -> list[URLPattern]:
        guarded = self.admin_site.admin_view
        return [
            path("import/", guarded(import_view), name="forecasts_site_import"),
            re_path(r"^export\.(?P<suffix>csv|xlsx)$", guarded(self._export), name="forecasts_site_export"),
            *super().get_urls(),
        ]

    def _export(self, request: HttpRequest, suffix: str) -> TableDownload:
        """The sites that the list shows with the same filters and search."""
        if not self.has_view_permission(request):
            raise PermissionDenied
        try:
            return _download(super().get_changelist_instance(request).queryset, suffix)
        except IncorrectLookupParameters as error:
            raise BadRequest from error

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        page: Any = super().get_changelist_instance(request)
        found = resolve([site.spec() for site in page.result_list])
        for site, resolved in zip(page.result_list, found, strict=True):
            site.resolved = resolved
        gaps = dict.fromkeys(gap for resolved in found for gap in resolved.gaps)
        page.gaps = sorted(gaps, key=lambda gap: not gap.serious)
        return page

    def get_fieldsets(self, request: HttpRequest, obj: Site | None = None) -> Any:
        if obj is None:
            return [IDENTITY, POSITION, *SETTINGS]
        retirement = "retired" if self.has_change_permission(request, obj) else "retired_at"
        return [IDENTITY, POSITION, *SETTINGS, (say("廃止", "Retirement"), {"fields": [retirement]})]

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> HttpResponse:
        # Read again, because a form that was refused has left its values on the instance.
        if context["original"] and (specs := Site.objects.filter(id=context["original"].id).specs()):
            context["resolved"], context["by_position"] = resolve([specs[0], replace(specs[0], area_code="")])
            context["nearest"] = nearest_stations(specs)[0]
        return super().render_change_form(request, context, *args, **kwargs)

    def save_model(self, request: HttpRequest, obj: Site, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        for gap in resolve([obj.spec()])[0].gaps:
            if gap.serious and not obj.retired_at:
                messages.warning(request, f"{obj}: {gap.problem} {gap.fix}")

    @admin.action(description=Text("設定をまとめて変更", "Change settings"), permissions=["change"])
    def change_settings(self, request: HttpRequest, sites: QuerySet[Site]) -> HttpResponse | None:
        form = BulkForm(request.POST if "count" in request.POST else None)
        if form.is_valid() and _is_confirmed(request, sites):
            changed = len(change_sites(sites, form.values(), request.user))
            messages.success(
                request, say(f"{changed:,} 拠点を変更しました。", f"Sites changed: {changed:,}.")
            )
            return None
        return _ask(request, sites, "bulk", say("設定をまとめて変更", "Change settings"), form=form)

    @admin.action(description=Text("廃止する", "Retire"), permissions=["change"])
    def retire(self, request: HttpRequest, sites: QuerySet[Site]) -> HttpResponse | None:
        sites = sites.filter(retired_at=None)
        if not _is_confirmed(request, sites):
            return _ask(request, sites, "retire", say("拠点の廃止", "Retire sites"))
        retired = len(change_sites(sites, {"retired_at": timezone.now()}, request.user))
        messages.success(request, say(f"{retired:,} 拠点を廃止しました。", f"Sites retired: {retired:,}."))
        return None

    @admin.action(description=Text("運用に戻す", "Restore"), permissions=["change"])
    def restore(self, request: HttpRequest, sites: QuerySet[Site]) -> None:
        restored = len(change_sites(sites, {"retired_at": None}, request.user))
        messages.success(
            request, say(f"{restored:,} 拠点を運用に戻しました。", f"Sites restored: {restored:,}.")
        )

    @admin.action(description=Text("xlsx に書き出す", "Export as xlsx"), permissions=["view"])
    def export_xlsx(self, request: HttpRequest, sites: QuerySet[Site]) -> TableDownload:
        return _download(sites, "xlsx")

    @admin.action(description=Text("CSV に書き出す", "Export as CSV"), permissions=["view"])
    def export_csv(self, request: HttpRequest, sites: QuerySet[Site]) -> TableDownload:
        return _download(sites, "csv")

    @admin.display(description=Text("地図", "Map"))
    def position_map(self, site: Site) -> str:
        return format_html(
            '<div id="site-map" data-latitude="{}" data-longitude="{}"></div>',
            *("" if value is None else str(value) for value in (site.latitude, site.longitude)),
        )

    @admin.display(description=Text("拠点名・グループ", "name, group"), ordering="name")
    def site_name(self, site: Site) -> str:
        name = _noted(site.name, say("廃止済み", "retired") if site.retired_at else "", "serious")
        return format_html('{}<div class="quiet">{}</div>', name, site.group)

    @admin.display(description=Text("用途", "profile"), ordering="profile")
    def use(self, site: Site) -> str:
        differs = site.trigger or site.low_accuracy or site.updates or site.numbers is not None
        return _noted(site.get_profile_display(), say("一部変更", "with exceptions") if differs else "")

    @admin.display(description=Text("震度", "intensity"))
    def threshold(self, site: Site) -> str:
        return site.get_min_intensity_display()

    @admin.display(description=Text("細分区域", "sub-area"))
    def sub_area(self, site: Any) -> str:
        resolved = site.resolved
        if any(gap.kind == "sub_area" for gap in resolved.gaps):
            return _noted(resolved.effective.area_code, say("不明", "unknown"), "serious")
        return f"{resolved.effective.area_code} {resolved.area_name}"

    @admin.display(description=Text("増幅率", "ARV400"))
    def amplification(self, site: Any) -> str:
        if site.basis == "area":
            return "—"
        assumed = any(gap.kind == "amplification" for gap in site.resolved.gaps)
        value = f"{site.resolved.effective.amplification:.2f}"
        return _noted(value, say("仮定", "assumed") if assumed else "", "mild")

    @admin.display(description=Text("訓練と試験", "opt-ins"))
    def opt_ins(self, site: Site) -> str:
        lines = []
        for opt_in, label in zip(OPT_INS, (say("訓練", "Training"), say("試験", "Tests")), strict=True):
            if not getattr(site, opt_in):
                continue
            until = getattr(site, OPT_INS[opt_in])
            if until and until <= timezone.now():
                lines.append(_noted(label, say("期限切れ", "expired"), "mild"))
            else:
                day = until and f"{timezone.localtime(until):%Y-%m-%d}"
                lines.append(_noted(label, say(f"{day} まで", f"to {day}") if day else ""))
        return format_html_join("", "<div>{}</div>", zip(lines)) or "—"


def _noted(text: str, note: str, weight: str = "") -> str:
    return format_html('{} <span class="site-note {}">{}</span>', text, weight, note) if note else text


def _download(sites: QuerySet[Site], suffix: str) -> TableDownload:
    return TableDownload(f"sites-{timezone.localdate():%Y%m%d}.{suffix}", *site_table(sites))


def _ask(request: HttpRequest, sites: QuerySet[Site], page: str, title: str, **context: Any) -> HttpResponse:
    """The selection goes round as it came: "all 10,000" is a flag and the list's filters, not ids."""
    names = ("action", "select_across", ACTION_CHECKBOX_NAME)
    selection = [(name, value) for name in names for value in request.POST.getlist(name)]
    count = sites.count()
    context |= {"count": count, "named": sites[:_NAMED], "unnamed": max(count - _NAMED, 0)}
    return admin_page(request, Site, page, title, selection=selection, **context)


def _is_confirmed(request: HttpRequest, sites: QuerySet[Site]) -> bool:
    if "count" not in request.POST:
        return False
    if request.POST["count"] == str(sites.count()):
        return True
    messages.warning(request, _COUNT_CHANGED)
    return False
