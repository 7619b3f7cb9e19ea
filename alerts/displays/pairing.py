"""Turns a browser into a site's kiosk, once."""

from functools import lru_cache

from asgiref.sync import async_to_sync
from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_http_methods

from alerts.displays.kiosks import MARK, kiosks_of, remember_token
from receivers.runtime.language import say
from receivers.runtime.rate import RateLimit

FAILURES_AT_ONCE = 10
SECONDS_PER_FAILURE = 10


@lru_cache(maxsize=10_000)
def _failures_from(address: str) -> RateLimit:
    return RateLimit(1 / SECONDS_PER_FAILURE, FAILURES_AT_ONCE)


@login_not_required
@require_http_methods(["GET", "HEAD", "POST"])
@sensitive_post_parameters()
@never_cache
def pair(request: HttpRequest) -> HttpResponse:
    if request.method != "POST":
        form = render(request, "displays/pair.html")
        form[MARK] = "pairing"
        return form
    failures = _failures_from(request.META.get("REMOTE_ADDR", ""))
    if not failures.allows():
        error = say(
            "失敗が続きました。1 分後にやり直してください。", "Too many failures. Try again in a minute."
        )
        return render(request, "displays/pair.html", {"error": error}, status=429)

    # A whole pairing link may be pasted too.
    token = request.POST.get("token", "").rpartition("#")[2].strip()
    kiosks = kiosks_of(request)
    site = async_to_sync(kiosks.site_opened_by)(token) if kiosks else None
    if site is None:
        error = say(
            "このトークンは誤っているか、失効しています。", "This token is wrong, or has been revoked."
        )
        return render(request, "displays/pair.html", {"error": error}, status=403)
    # Success is given back, since a whole fleet may pair from behind one address.
    failures.allows(cost=-1)
    response = redirect("display", site.code)
    remember_token(request, response, site, token)
    return response
