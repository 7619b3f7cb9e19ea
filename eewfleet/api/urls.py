from typing import Any

import msgspec
from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.urls import re_path
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_safe

from eewfleet.api.description import openapi
from eewfleet.api.resources import RESOURCES
from eewfleet.api.shapes import Refusal
from eewfleet.models import ApiToken
from receivers.runtime.keyring import digest_of


@login_not_required
@csrf_exempt
@require_safe
@never_cache
def read(request: HttpRequest, name: str) -> HttpResponse:
    user = _reader(request)
    if user is None:
        refusal = Refusal("sign in, or send a valid API token as Authorization: Bearer TOKEN")
        return _json(refusal, status=401, headers={"WWW-Authenticate": "Bearer"})
    try:
        query = msgspec.convert(request.GET.dict(), RESOURCES[name].query, strict=False)
    except msgspec.ValidationError as error:
        return _json(Refusal(str(error)), status=400)
    return _json(RESOURCES[name].read(user, query))


@login_not_required
@require_safe
def describe(request: HttpRequest) -> HttpResponse:
    return _json(openapi())


def _reader(request: HttpRequest) -> Any:
    scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "bearer":
        return request.user if request.user.is_authenticated else None
    token = ApiToken.objects.filter(
        digest=digest_of(secret.strip()), revoked_at=None, user__is_active=True
    ).first()
    return token and token.user


def _json(content: Any, **options: Any) -> HttpResponse:
    return HttpResponse(msgspec.json.encode(content), "application/json", **options)


urlpatterns = [
    re_path(rf"^api/v1/(?P<name>{'|'.join(RESOURCES)})/?$", read),
    re_path(r"^api/v1/openapi\.json$", describe),
]
