"""Reads DATABASE_URL and REDIS_URL. A complaint never repeats the URL, which may hold a password."""

from typing import Any, NamedTuple
from urllib.parse import parse_qsl, urlencode, urlsplit

import dj_database_url
from django.core.exceptions import ImproperlyConfigured


class RedisAddress(NamedTuple):
    url: str
    celery_url: str
    database: int


def parse_database_url(url: str) -> dict[str, Any]:
    try:
        if urlsplit(url).scheme not in ("postgres", "postgresql"):
            raise ValueError
        database = dict(dj_database_url.parse(url))
        if not database["NAME"]:
            raise ValueError
    except ValueError:
        raise ImproperlyConfigured(
            "DATABASE_URL is malformed. It should read postgres://USER:PASSWORD@HOST:PORT/NAME, "
            "with special characters percent-encoded."
        ) from None
    return database


def parse_redis_url(url: str) -> RedisAddress:
    try:
        return _parse_redis_url(url)
    except ValueError:
        raise ImproperlyConfigured(
            "REDIS_URL is malformed. It should read redis://:PASSWORD@HOST:PORT/NUMBER, rediss://... or "
            "unix:///PATH?db=NUMBER, with special characters percent-encoded."
        ) from None


def _parse_redis_url(url: str) -> RedisAddress:
    """Celery spells the same address differently from redis-py."""
    parts = urlsplit(url)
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
    else:
        raise ValueError
    if database < 0:
        raise ValueError
    return RedisAddress(url, celery_url, database)
