from typing import Any, get_type_hints

import msgspec
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_safe

from eewfleet.api.resources import RESOURCES
from eewfleet.api.shapes import Refusal
from receivers.runtime.keyring import digest_of

_REFERENCE = "#/components/schemas/{name}"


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
        query = msgspec.convert(request.GET.dict(), _query_of(name), strict=False)
    except msgspec.ValidationError as error:
        return _json(Refusal(str(error)), status=400)
    return _json(RESOURCES[name](user, query))


@login_not_required
@require_safe
def describe(request: HttpRequest) -> HttpResponse:
    """In OpenAPI 3.1."""
    answers = [get_type_hints(resource)["return"] for resource in RESOURCES.values()]
    (refusal, *pages), schemas = msgspec.json.schema_components([Refusal, *answers], ref_template=_REFERENCE)
    about = {"title": "eewfleet", "version": "1", "description": "Sites, events and history. It only reads."}
    return _json(
        {
            "openapi": "3.1.0",
            "info": about,
            "security": [{"token": []}],
            "paths": {
                f"/api/v1/{name}": {"get": _operation(name, page, refusal)}
                for name, page in zip(RESOURCES, pages, strict=True)
            },
            "components": {
                "schemas": schemas,
                "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
            },
        }
    )


def _operation(name: str, page: Any, refusal: Any) -> dict[str, Any]:
    _, queries = msgspec.json.schema_components([query := _query_of(name)], ref_template=_REFERENCE)
    parameters = queries[query.__name__]["properties"]
    answers = (
        ("200", "One page", page),
        ("400", "A bad parameter", refusal),
        ("401", "No valid token", refusal),
    )
    return {
        "operationId": name,
        "summary": RESOURCES[name].__doc__,
        "parameters": [{"name": key, "in": "query", "schema": schema} for key, schema in parameters.items()],
        "responses": {
            status: {"description": text, "content": {"application/json": {"schema": schema}}}
            for status, text, schema in answers
        },
    }


def _query_of(name: str) -> Any:
    return get_type_hints(RESOURCES[name])["query"]


def _reader(request: HttpRequest) -> Any:
    scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "bearer":
        return request.user if request.user.is_authenticated else None
    token = {"apitoken__digest": digest_of(secret.strip()), "apitoken__revoked_at": None}
    return User.objects.filter(is_active=True, **token).first()


def _json(content: Any, **options: Any) -> HttpResponse:
    return HttpResponse(msgspec.json.encode(content), "application/json", **options)
