"""Every attempt of a site's outputs, also those that belong to no event."""

from django.db.models import Exists, OuterRef
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_safe

from alerts.history.views.forms import Period
from alerts.history.views.paging import page_of
from alerts.models import EventThread
from forecasts.models import Site


@require_safe
def attempt_list(request: HttpRequest, code: str) -> HttpResponse:
    site = get_object_or_404(Site.objects.visible_to(request.user), code=code)
    form = Period(request)
    context = {"site": site, "form": form}
    if not form.is_valid():
        return render(request, "history/outputs.html", context, status=400)
    attempts = site.output_attempts.filter(form.selection().during("at")).annotate(
        has_page=Exists(EventThread.objects.filter(mode=OuterRef("mode"), key=OuterRef("event_id")))
    )
    page = page_of(request, attempts.order_by("-at", "-id"))
    return render(request, "history/outputs.html", context | {"page": page, "attempts": page.rows})
