from collections.abc import Callable
from typing import Any

from django.conf import settings
from django.contrib.auth import middleware
from django.core.signing import BadSignature, TimestampSigner
from django.http import HttpRequest, HttpResponse
from django.http.cookie import parse_cookie

_COOKIE = "eewfleet_upload"
_VALID_S = 86400


def give_upload_pass(get_response: Callable[[HttpRequest], HttpResponse]) -> Callable[..., HttpResponse]:
    """Every admin page renews it. The server checks it before it reads a large body, with no database."""

    def respond(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        if request.path.startswith("/admin/") and request.user.is_staff:
            value, secure = TimestampSigner(salt=_COOKIE).sign("yes"), settings.SESSION_COOKIE_SECURE
            response.set_cookie(
                _COOKIE, value, path="/admin/", secure=secure, httponly=True, samesite="Strict"
            )
        return response

    return respond


def has_upload_pass(cookie_header: str) -> bool:
    try:
        TimestampSigner(salt=_COOKIE).unsign(parse_cookie(cookie_header).get(_COOKIE, ""), _VALID_S)
    except BadSignature:
        return False
    return True


class LoginRequiredMiddleware(middleware.LoginRequiredMiddleware):
    """Django's loads the user first, even for an open page, and a kiosk's page must not need the database."""

    def process_view(self, request: Any, view_func: Any, view_args: Any, view_kwargs: Any) -> Any:
        if not getattr(view_func, "login_required", True):
            return None
        return super().process_view(request, view_func, view_args, view_kwargs)
