"""What a site would do for a chosen earthquake, as it is set and as it might be."""

from copy import copy
from dataclasses import replace
from typing import Any

from django import forms
from django.contrib.auth.decorators import permission_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_safe

from alerts.drills.earthquake_form import EarthquakeForm
from alerts.drills.made_up import ORIGIN
from alerts.drills.rehearsal import rehearse
from alerts.drills.script import Address, Earthquake, staged
from alerts.models import Installation
from alerts.rules.profiles import behaviour_of
from alerts.sites import relaying_area_values
from forecasts.models import Site
from forecasts.reference.store import complete, load_reference
from receivers.reports import Mode
from receivers.runtime.language import say

_FIRST_SHOWN = {"kind": "scenario", "scenario": "growing"}


class SettingsForm(forms.ModelForm):
    """Never saved."""

    class Meta:
        model = Site
        fields = [
            *("profile", "min_intensity", "min_long_period_class", "trigger", "low_accuracy", "updates"),
            *("min_magnitude", "magnitude_rule", "max_distance_km", "deep", "hold_s", "late_limit_s"),
            *("basis", "arv400", "correction"),
        ]


@require_safe
@permission_required("alerts.view_drill", raise_exception=True)
def choose_site(request: HttpRequest) -> HttpResponse:
    visible, asked = Site.objects.visible_to(request.user), request.GET.get("site", "").strip()
    if "\0" not in asked and visible.filter(code=asked).exists():
        return redirect("drills:preview", asked)
    error = say("このコードの拠点はありません。", "No site has this code.") if asked else ""
    sites = visible.active().values_list("code", "name")
    return render(request, "drills/choose_site.html", {"sites": sites, "asked": asked, "error": error})


@require_safe
@permission_required("alerts.view_drill", raise_exception=True)
def preview(request: HttpRequest, code: str) -> HttpResponse:
    site = get_object_or_404(Site.objects.visible_to(request.user), code=code)
    # What the address leaves out is the default, or as the site is saved.
    defaults = {name: field.initial for name, field in EarthquakeForm.base_fields.items()}
    form = EarthquakeForm(defaults | _FIRST_SHOWN | request.GET.dict())
    saved = forms.model_to_dict(site, SettingsForm.Meta.fields)
    settings = SettingsForm(saved | request.GET.dict(), instance=copy(site), label_suffix="")
    context = {
        "site": site,
        "form": form,
        "settings": settings,
        "positions": [(site.latitude, site.longitude)],
    }
    if all([form.is_valid(), settings.is_valid()]):
        context |= _compare(
            form.earthquake(), [site, settings.instance] if settings.has_changed() else [site]
        )
    return render(request, "drills/preview.html", context)


def _compare(earthquake: Earthquake, versions: list[Site]) -> dict[str, Any]:
    specs = complete([replace(site.spec(), code=str(place)) for place, site in enumerate(versions)])
    if Installation.current().relay_area_values:
        specs = relaying_area_values(specs)
    # As a real earthquake, which needs no opt-in.
    reports = staged(earthquake.reports, Address(Mode.REAL, "preview"), ORIGIN)
    rehearsal = rehearse(reports, specs, load_reference())
    return {
        "title": say(earthquake.title_ja, earthquake.title_en),
        "outcomes": list(zip(rehearsal.outcomes(), map(behaviour_of, specs), strict=True)),
        "rows": [
            (report, [rehearsal.step(number, place) for place in range(len(specs))])
            for number, report in enumerate(reports)
        ],
        "lacks_sub_area": not specs[0].area_code,
    }
