"""A site's display. For a kiosk nothing here touches the session or the database."""

from functools import lru_cache
from typing import NamedTuple

from asgiref.sync import async_to_sync
from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.views import redirect_to_login
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.cache import cache_control, never_cache
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_http_methods, require_safe

from alerts.displays.consumers import TOKEN_COOKIE
from alerts.displays.kiosks import Kiosks
from alerts.displays.page_files import KEEP, page_files
from alerts.displays.sessions import ACT_AT_SITE
from alerts.displays.sounds import media_type
from forecasts.methods.travel_times import built_in_travel_times
from forecasts.models import Site
from forecasts.sites.spec import SiteSpec
from receivers.runtime.keyring import bearer_token, digest_of
from receivers.runtime.language import say
from receivers.runtime.rate import RateLimit

#: Browsers keep no cookie longer. A running display has it renewed every few hours.
COOKIE_AGE_S = 400 * 86400
#: A header by which a display tells this server's answers from a proxy's, and asks for its copy.
MARK = "X-Display"
FAILURES_AT_ONCE = 10
SECONDS_PER_FAILURE = 10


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
    if visit.token and (kiosks := _kiosks_of(request)):
        sounds = [reverse("display_sound", args=[name]) for name in kiosks.sounds]
        answer["copy"] = {"folder": page_files().folder, "files": page_files().addresses + sounds}
    return _marked(request, visit, JsonResponse(answer))


@login_not_required
@require_safe
def sound(request: HttpRequest, name: str) -> HttpResponse:
    kiosks = _kiosks_of(request)
    content = kiosks.sounds.get(name) if kiosks else None
    if content is None:
        return HttpResponse(status=404)
    return HttpResponse(content, media_type(content), headers={"Cache-Control": KEEP})


@login_not_required
@require_http_methods(["GET", "HEAD", "POST"])
@sensitive_post_parameters()
@never_cache
def pair(request: HttpRequest) -> HttpResponse:
    """Turns a browser into a site's kiosk, once."""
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
    kiosks = _kiosks_of(request)
    site = async_to_sync(kiosks.site_opened_by)(token) if kiosks else None
    if site is None:
        error = say(
            "このトークンは誤っているか、失効しています。", "This token is wrong, or has been revoked."
        )
        return render(request, "displays/pair.html", {"error": error}, status=403)
    # Success is given back, since a whole fleet may pair from behind one address.
    failures.allows(cost=-1)
    response = redirect("display", site.code)
    _remember_token(request, response, site, token)
    return response


@login_not_required
@require_safe
@cache_control(public=True, max_age=86400)
def front_radii(request: HttpRequest, depth_km: str) -> JsonResponse:
    """The wave fronts' kilometres at each second from the origin time. It tells nothing private."""
    times = built_in_travel_times()
    return JsonResponse({"P": times.front_km("P", int(depth_km)), "S": times.front_km("S", int(depth_km))})


@lru_cache(maxsize=10_000)
def _failures_from(address: str) -> RateLimit:
    return RateLimit(1 / SECONDS_PER_FAILURE, FAILURES_AT_ONCE)


def _kiosks_of(request: HttpRequest) -> Kiosks | None:
    """None outside a server process."""
    node = getattr(request, "scope", {}).get("node")
    return node.parts[Kiosks] if node else None


def _bearer(request: HttpRequest) -> str:
    return bearer_token(getattr(request, "scope", {"headers": ()}))


def _kiosk_visit(request: HttpRequest, code: str) -> _Visit | None:
    if kiosks := _kiosks_of(request):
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
        _remember_token(request, response, visit.site, visit.token)
    return response


def _remember_token(request: HttpRequest, response: HttpResponse, site: SiteSpec, token: str) -> None:
    name, secure = f"{TOKEN_COOKIE}{site.id}", request.is_secure()
    response.set_cookie(name, token, max_age=COOKIE_AGE_S, secure=secure, httponly=True, samesite="Lax")
