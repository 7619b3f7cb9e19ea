"""A pass for large uploads, which the server can check before it reads a body, and without the database."""

from collections.abc import Callable

from django.conf import settings
from django.core.signing import BadSignature, TimestampSigner
from django.http import HttpRequest, HttpResponse
from django.http.cookie import parse_cookie

_COOKIE = "eewfleet_upload"
_VALID_S = 86400


def give_pass(get_response: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    """Middleware: every admin page renews it."""

    def respond(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        if request.path.startswith("/admin/") and request.user.is_staff:
            value, secure = TimestampSigner(salt=_COOKIE).sign("yes"), settings.SESSION_COOKIE_SECURE
            response.set_cookie(
                _COOKIE, value, path="/admin/", secure=secure, httponly=True, samesite="Strict"
            )
        return response

    return respond


def has_pass(cookie_header: str) -> bool:
    try:
        TimestampSigner(salt=_COOKIE).unsign(parse_cookie(cookie_header).get(_COOKIE, ""), _VALID_S)
    except BadSignature:
        return False
    return True
