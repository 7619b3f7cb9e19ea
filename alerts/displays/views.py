"""A site's display. For a kiosk nothing here touches the session or the database."""

from typing import NamedTuple

from asgiref.sync import async_to_sync
from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.views import redirect_to_login
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from alerts.displays.assets import KEEP
from alerts.displays.audio import media_type
from alerts.displays.consumers import TOKEN_COOKIE
from alerts.displays.kiosks import MARK, kiosks_of, remember_token
from alerts.displays.page_files import page_files
from alerts.displays.sessions import ACT_AT_SITE
from forecasts.models import Site
from forecasts.sites.spec import SiteSpec
from receivers.runtime.keyring import bearer_token, digest_of


class _Visit(NamedTuple):
    site: SiteSpec
    #: Empty for a person who is signed in.
    token: str
    may_act: bool


@login_not_required
@require_safe
def display(request: HttpRequest, code: str) -> HttpResponse:
    if request.headers.get(MARK) == "copy" and (visit := _kiosk_visit(request, code)):
        return _copy(request, visit)
    return _fresh_page(request, code)


@never_cache
def _fresh_page(request: HttpRequest, code: str) -> HttpResponse:
    if visit := _kiosk_visit(request, code) or _personal_visit(request, code):
        return _marked(request, visit, _page(request, visit, copy=False))
    if _bearer(request) or any(name.startswith(TOKEN_COOKIE) for name in request.COOKIES):
        refusal = render(request, "displays/revoked.html", {"files": page_files().folder}, status=403)
        return _marked(request, None, refusal)
    return redirect_to_login(request.get_full_path())


def _copy(request: HttpRequest, visit: _Visit) -> HttpResponse:
    """What a kiosk keeps, to start from while this server is down. It has no form, and so no CSRF token."""
    response = _page(request, visit, copy=True)
    response["Cache-Control"] = KEEP
    response["X-Page-Files"] = page_files().folder
    response["X-Token-Digest"] = digest_of(visit.token)
    return response


def _page(request: HttpRequest, visit: _Visit, *, copy: bool) -> HttpResponse:
    setup = {
        "site": visit.site.code,
        "kiosk": bool(visit.token),
        "copy": copy,
        "mayAct": visit.may_act,
        "version": page_files().version,
        "servers": settings.SERVERS,
        # Another server gets no cookie of ours, so only then does the script see the token.
        "token": visit.token if settings.SERVERS else "",
    }
    context = {"site": visit.site, "setup": setup, "files": page_files().folder}
    return render(request, "displays/display.html", context)


@login_not_required
@require_safe
@never_cache
def admission(request: HttpRequest, code: str) -> HttpResponse:
    """A browser cannot see why a socket was refused, so a display asks here. It also renews the cookie."""
    try:
        visit = _kiosk_visit(request, code) or _personal_visit(request, code)
    except Http404:
        return _marked(request, None, JsonResponse({"admitted": False}, status=404))
    if visit is None:
        return _marked(request, None, JsonResponse({"admitted": False}, status=403))
    answer: dict[str, object] = {"admitted": True}
    if visit.token and (kiosks := kiosks_of(request)):
        sounds = [reverse("display_sound", args=[name]) for name in kiosks.sounds.content_by_name]
        answer["copy"] = {"folder": page_files().folder, "files": page_files().addresses + sounds}
    return _marked(request, visit, JsonResponse(answer))


@login_not_required
@require_safe
def sound(request: HttpRequest, name: str) -> HttpResponse:
    kiosks = kiosks_of(request)
    content = kiosks.sounds.content_by_name.get(name) if kiosks else None
    if content is None:
        return HttpResponse(status=404)
    return HttpResponse(content, media_type(content), headers={"Cache-Control": KEEP})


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


def _marked(request: HttpRequest, visit: _Visit | None, response: HttpResponse) -> HttpResponse:
    """Says whom this server takes the visitor for, and renews a kiosk's cookie."""
    response[MARK] = "person" if visit else "refused"
    if visit and visit.token:
        response[MARK] = "kiosk"
        remember_token(request, response, visit.site, visit.token)
    return response
