"""What the history says of a site's settings: a suggested correction, and "what if"."""

from dataclasses import replace
from typing import Any

from django.contrib import messages
from django.contrib.auth.decorators import permission_required
from django.db import transaction
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST, require_safe

from alerts.history.forms import CorrectionFilter, Period, WhatIfForm, page_of
from alerts.history.tuning import MAX_REPORTS, early_warnings, suggestions_for, what_if
from alerts.history.wording import describe_settings
from alerts.sites import in_force
from forecasts.models import Site
from forecasts.observations.corrections import MIN_FORECAST, PRIOR_EVENTS
from receivers.runtime.language import Text, say

_ROWS = 25
_CHANGED = Text("提案が変わったため、変更していません。", "The suggestion has changed, so nothing was saved.")


@require_safe
def corrections(request: HttpRequest) -> HttpResponse:
    form = CorrectionFilter(request.GET)
    sites = Site.objects.visible_to(request.user).active()
    if form.is_valid() and (text := form.cleaned_data["q"]):
        sites = sites.filter(Q(code__icontains=text) | Q(name__icontains=text) | Q(group=text))
    page = page_of(request, sites.order_by("code"), _ROWS)
    suggestions = suggestions_for(in_force([site.spec() for site in page.rows]))
    context = {
        "form": form,
        "page": page,
        "rows": [(site, suggestions.get(site.code)) for site in page.rows],
        "prior_events": PRIOR_EVENTS,
        "min_forecast": MIN_FORECAST,
    }
    return render(request, "history/corrections.html", context)


@require_POST
@permission_required("forecasts.change_site", raise_exception=True)
def accept_correction(request: HttpRequest, code: str) -> HttpResponse:
    with transaction.atomic():
        site = get_object_or_404(Site.objects.visible_to(request.user).select_for_update(), code=code)
        suggestion = suggestions_for(in_force([site.spec()])).get(code)
        # An earthquake since the page was drawn must not put in a figure that nobody has seen.
        if suggestion and request.POST.get("correction") == (value := f"{suggestion.correction:.2f}"):
            site.correction = suggestion.correction
            site.save(update_fields=["correction"])
            done = say(
                f"{site} の震度補正を {value} にしました。", f"The correction of {site} is now {value}."
            )
            messages.success(request, done)
        else:
            messages.warning(request, _CHANGED)
    return redirect(f"{reverse('history:corrections')}?{request.GET.urlencode()}")


@require_safe
def what_if_page(request: HttpRequest, code: str) -> HttpResponse:
    site = get_object_or_404(Site.objects.visible_to(request.user), code=code)
    period, form = Period(request), WhatIfForm(request, site)
    context: dict[str, Any] = {"site": site, "period": period, "form": form}
    if not (period.is_valid() and form.is_valid()):
        return render(request, "history/what_if.html", context, status=400)
    if request.GET:
        reports = early_warnings(period.selection())
        context["reports"] = reports.count()
        if context["reports"] > MAX_REPORTS:
            too_many = say(
                f"この期間の報は{MAX_REPORTS:,}件を超えます。期間を短くしてください。",
                f"The period holds more than {MAX_REPORTS:,} reports. Choose a shorter one.",
            )
            period.add_error("first_day", too_many)
            return render(request, "history/what_if.html", context, status=400)
        (spec,) = in_force([site.spec()])
        changed = replace(spec, **form.cleaned_data)
        before, after = describe_settings(spec), describe_settings(changed)
        context["changed"] = [(key, before[key], after[key]) for key in before if before[key] != after[key]]
        context["result"] = what_if(reports, spec, changed)
    return render(request, "history/what_if.html", context)
