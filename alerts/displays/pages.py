"""A site's display. For a kiosk nothing here touches the session or the database."""

from typing import NamedTuple

from asgiref.sync import async_to_sync
from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.views import redirect_to_login
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from alerts.displays.audio import media_type
from alerts.displays.kiosks import kiosks_of, remember_token
from alerts.displays.sessions import ACT_AT_SITE
from alerts.displays.socket import TOKEN_COOKIE
from forecasts.models import Site
from forecasts.sites.spec import SiteSpec
from receivers.keyring import bearer_token


class _Visit(NamedTuple):
    site: SiteSpec
    #: Empty for a person who is signed in.
    token: str
    may_act: bool


@login_not_required
@require_safe
@never_cache
def display(request: HttpRequest, code: str) -> HttpResponse:
    visit = _kiosk_visit(request, code) or _personal_visit(request, code)
    if visit is None:
        if _bearer(request) or any(name.startswith(TOKEN_COOKIE) for name in request.COOKIES):
            return render(request, "displays/revoked.html", status=403)
        return redirect_to_login(request.get_full_path())
    kiosks = kiosks_of(request)
    setup = {
        "site": code,
        "kiosk": bool(visit.token),
        "mayAct": visit.may_act,
        "version": kiosks and kiosks.version,
        "servers": settings.SERVERS,
        # Another server gets no cookie of ours, so only then does the script see the token.
        "token": visit.token if settings.SERVERS else "",
    }
    context = {"site": visit.site, "setup": setup}
    return _renewing(request, visit, render(request, "displays/display.html", context))


@login_not_required
@require_safe
@never_cache
def admission(request: HttpRequest, code: str) -> HttpResponse:
    """A browser cannot see why a socket was refused, so a display asks here. It also renews the cookie."""
    visit = _kiosk_visit(request, code) or _personal_visit(request, code)
    if visit is None:
        return JsonResponse({"admitted": False}, status=403)
    return _renewing(request, visit, JsonResponse({"admitted": True}))


@login_not_required
@require_safe
def sound(request: HttpRequest, name: str) -> HttpResponse:
    kiosks = kiosks_of(request)
    content = kiosks.sounds.content_by_name.get(name) if kiosks else None
    if content is None:
        return HttpResponse(status=404)
    return HttpResponse(content, media_type(content), headers={"Cache-Control": "private, max-age=31536000"})


def _bearer(request: HttpRequest) -> str:
    return bearer_token(getattr(request, "scope", {"headers": ()}))


def _kiosk_visit(request: HttpRequest, code: str) -> _Visit | None:
    if kiosks := kiosks_of(request):
        token = _bearer(request) or async_to_sync(kiosks.token_in_cookie)(code, request.COOKIES)
        site = async_to_sync(kiosks.site_opened_by)(token)
        if site and site.code == code:
            return _Visit(site, token, may_act=True)
    return None


def _personal_visit(request: HttpRequest, code: str) -> _Visit | None:
    if not request.user.is_authenticated:
        return None
    sites = Site.objects.visible_to(request.user).active().filter(code=code).specs()
    if not sites:
        raise Http404
    return _Visit(sites[0], "", request.user.has_perm(ACT_AT_SITE))


def _renewing(request: HttpRequest, visit: _Visit, response: HttpResponse) -> HttpResponse:
    if visit.token:
        remember_token(request, response, visit.site, visit.token)
    return response
