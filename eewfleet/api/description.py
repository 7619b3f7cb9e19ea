"""The API in OpenAPI 3.1."""

from typing import Any

import msgspec

from eewfleet.api.resources import RESOURCES, Resource
from eewfleet.api.shapes import Refusal


def openapi() -> dict[str, Any]:
    answers = [Refusal, *(resource.page for resource in RESOURCES.values())]
    (refusal, *pages), schemas = msgspec.json.schema_components(
        answers, ref_template="#/components/schemas/{name}"
    )
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "eewfleet",
            "version": "1",
            "description": "Sites, events and history. It only reads.",
        },
        "security": [{"token": []}],
        "paths": {
            f"/api/v1/{name}": {"get": _operation(name, resource, page, refusal)}
            for (name, resource), page in zip(RESOURCES.items(), pages, strict=True)
        },
        "components": {
            "schemas": schemas,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _operation(name: str, resource: Resource, page: Any, refusal: Any) -> dict[str, Any]:
    _, queries = msgspec.json.schema_components([resource.query], ref_template="#/components/schemas/{name}")
    parameters = queries[resource.query.__name__]["properties"]
    answers = {
        "200": ("One page", page),
        "400": ("A bad parameter", refusal),
        "401": ("No valid token", refusal),
    }
    return {
        "operationId": name,
        "summary": resource.read.__doc__,
        "parameters": [{"name": key, "in": "query", "schema": schema} for key, schema in parameters.items()],
        "responses": {
            status: {"description": text, "content": {"application/json": {"schema": schema}}}
            for status, (text, schema) in answers.items()
        },
    }
