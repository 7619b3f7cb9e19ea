"""Reads DATABASE_URL and REDIS_URL. A complaint never repeats the URL, which may hold a password."""

from contextlib import suppress
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, urlencode, urlsplit

import dj_database_url
from django.core.exceptions import ImproperlyConfigured


class RedisAddress(NamedTuple):
    url: str
    celery_url: str
    database: int


def parse_database_url(url: str) -> dict[str, Any]:
    with suppress(ValueError):
        is_postgres = urlsplit(url).scheme in ("postgres", "postgresql")
        if is_postgres and (database := dj_database_url.parse(url))["NAME"]:
            return dict(database)
    raise ImproperlyConfigured(
        "DATABASE_URL is malformed. It should read postgres://USER:PASSWORD@HOST:PORT/NAME, "
        "with special characters percent-encoded."
    )


def parse_redis_url(url: str) -> RedisAddress:
    """Celery spells the same address differently from redis-py."""
    with suppress(ValueError):
        parts, database = urlsplit(url), -1
        query = dict(parse_qsl(parts.query))
        if url.startswith("unix://") and parts.path:
            database = int(query.get("db", 0))
            celery_url = f"redis+socket://{parts.netloc}{parts.path}?virtual_host={database}"
        elif url.startswith(("redis://", "rediss://")) and parts.hostname and parts.port != 0:
            database = int(query.pop("db", parts.path.strip("/") or 0))
            if parts.scheme == "rediss":
                # Celery would otherwise trust any certificate.
                query.setdefault("ssl_cert_reqs", "required")
            celery_url = parts._replace(path=f"/{database}", query=urlencode(query)).geturl()
        if database >= 0:
            return RedisAddress(url, celery_url, database)
    raise ImproperlyConfigured(
        "REDIS_URL is malformed. It should read redis://:PASSWORD@HOST:PORT/NUMBER, rediss://... or "
        "unix:///PATH?db=NUMBER, with special characters percent-encoded."
    )
