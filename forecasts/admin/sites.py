from dataclasses import replace
from functools import partial
from typing import Any

from django.contrib import admin, messages
from django.contrib.admin.options import IncorrectLookupParameters
from django.core.exceptions import BadRequest, PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern, path, re_path
from django.utils import timezone
from django.utils.html import format_html, format_html_join

from forecasts.admin import sites_actions
from forecasts.admin.sites_filters import GapFilter, GroupFilter, InUseFilter, OptInFilter
from forecasts.admin.sites_form import SiteForm
from forecasts.admin.sites_help import IDENTITY, POSITION, SETTINGS
from forecasts.admin.sites_import import import_view
from forecasts.models.sites import Site
from forecasts.reference.stations import nearest_stations
from forecasts.sites.headings import OPT_INS
from forecasts.sites.standing import standings
from forecasts.spreadsheets.output import TableDownload
from receivers.runtime.language import Text, say


@admin.register(Site)
class SiteAdmin(admin.ModelAdmin):
    form = SiteForm
    readonly_fields = ["position_map"]
    list_display = ["code", "site_name", "use", "threshold", "sub_area", "amplification", "opt_ins"]
    list_filter = [InUseFilter, GapFilter, "profile", "min_intensity", OptInFilter, ("group", GroupFilter)]
    search_fields = ["code", "name", "group"]
    show_facets = admin.ShowFacets.NEVER
    actions = [
        sites_actions.change_settings,
        sites_actions.export_xlsx,
        sites_actions.export_csv,
        sites_actions.retire,
        sites_actions.restore,
    ]

    def has_delete_permission(self, request: HttpRequest, obj: Site | None = None) -> bool:
        # The history refers to sites, so they are retired instead.
        return False

    def get_urls(self) -> list[URLPattern]:
        guarded = self.admin_site.admin_view
        return [
            path("import/", guarded(partial(import_view, self)), name="forecasts_site_import"),
            re_path(r"^export\.(?P<suffix>csv|xlsx)$", guarded(self._export), name="forecasts_site_export"),
            *super().get_urls(),
        ]

    def _export(self, request: HttpRequest, suffix: str) -> TableDownload:
        """The sites that the list shows with the same filters and search."""
        if not self.has_view_permission(request):
            raise PermissionDenied
        try:
            return sites_actions.download(super().get_changelist_instance(request).queryset, suffix)
        except IncorrectLookupParameters as error:
            raise BadRequest from error

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        page: Any = super().get_changelist_instance(request)
        found = standings([site.spec() for site in page.result_list])
        for site, standing in zip(page.result_list, found, strict=True):
            site.standing = standing
        gaps = dict.fromkeys(gap for standing in found for gap in standing.gaps)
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
            context["standing"], context["by_position"] = standings(
                [specs[0], replace(specs[0], area_code="")]
            )
            context["nearest"] = nearest_stations(specs)[0]
        return super().render_change_form(request, context, *args, **kwargs)

    def save_model(self, request: HttpRequest, obj: Site, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        for gap in standings([obj.spec()])[0].gaps:
            if gap.serious and not obj.retired_at:
                messages.warning(request, f"{obj}: {gap.problem} {gap.fix}")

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
        standing = site.standing
        if any(gap.kind == "sub_area" for gap in standing.gaps):
            return _noted(standing.effective.area_code, say("不明", "unknown"), "serious")
        return f"{standing.effective.area_code} {standing.area_name}"

    @admin.display(description=Text("増幅率", "ARV400"))
    def amplification(self, site: Any) -> str:
        if site.basis == "area":
            return "—"
        assumed = any(gap.kind == "amplification" for gap in site.standing.gaps)
        value = f"{site.standing.effective.amplification:.2f}"
        return _noted(value, say("仮定", "assumed") if assumed else "", "mild")

    @admin.display(description=Text("訓練と試験", "opt-ins"))
    def opt_ins(self, site: Site) -> str:
        lines = []
        for (opt_in, name), label in zip(
            OPT_INS.items(), (say("訓練", "Training"), say("試験", "Tests")), strict=True
        ):
            until = getattr(site, name)
            if not getattr(site, opt_in):
                continue
            if until and until <= timezone.now():
                lines.append(_noted(label, say("期限切れ", "expired"), "mild"))
            else:
                day = until and f"{timezone.localtime(until):%Y-%m-%d}"
                lines.append(_noted(label, say(f"{day} まで", f"to {day}") if day else ""))
        return format_html_join("", "<div>{}</div>", zip(lines)) or "—"


def _noted(text: str, note: str, weight: str = "") -> str:
    return format_html('{} <span class="site-note {}">{}</span>', text, weight, note) if note else text
