"""Records every change of the configuration, with its author and its before and after."""

import hashlib
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from datetime import date, time
from typing import Any

from django.apps import apps
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Field, Model
from django.db.models.signals import m2m_changed, post_save, pre_delete, pre_save
from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from eewfleet.models import ConfigurationChange
from forecasts.sites.signals import sites_changed
from receivers.management.author import command_author

CONFIGURATION = {
    "alerts.displaytoken",
    "alerts.installation",
    "alerts.notice",
    "alerts.output",
    "alerts.sound",
    "auth.user",
    "eewfleet.apitoken",
    "eewfleet.contact",
    "forecasts.sensor",
    "forecasts.site",
    "forecasts.sitegrant",
    "receivers.feed",
    "receivers.ingesttoken",
}
_SECRET_WORDS = ("password", "digest", "sealed", "secret")
_HIDDEN = "(hidden)"

_request: ContextVar[HttpRequest | None] = ContextVar("request", default=None)


def remember_author(get_response: Callable[[HttpRequest], HttpResponse]) -> Callable[..., HttpResponse]:
    """Middleware. The user is looked up only when something changes: a kiosk's page needs no database."""

    def respond(request: HttpRequest) -> HttpResponse:
        _request.set(request)
        try:
            return get_response(request)
        finally:
            _request.set(None)

    return respond


def start_logging() -> None:
    for model in apps.get_models():
        if model._meta.label_lower in CONFIGURATION:
            pre_save.connect(_before_save, model)
            post_save.connect(_after_save, model)
            pre_delete.connect(_before_delete, model)
    m2m_changed.connect(_roles_changed, User.groups.through)
    sites_changed.connect(_sites_changed)


def _author(user: Any = None) -> str:
    request = _request.get()
    user = user or getattr(request, "user", None)
    if user is not None and user.is_authenticated:
        return user.get_username()
    return "(not signed in)" if request else command_author()


def _values(instance: Model) -> dict[Field, Any]:
    fields = (field for field in instance._meta.concrete_fields if not field.primary_key)
    return {field: field.value_from_object(instance) for field in fields if field.name != "last_login"}


def _shown(name: str, value: Any) -> Any:
    if value and any(word in name for word in _SECRET_WORDS):
        return _HIDDEN
    if isinstance(value, bytes | memoryview):
        return f"{len(value)} bytes, SHA-256 {hashlib.sha256(value).hexdigest()[:12]}"
    if isinstance(value, date | time):
        return value.isoformat()
    return value if isinstance(value, str | int | float | list | dict | None) else str(value)


def _change(instance: Model, action: str, fields: dict[str, Any], author: Any = None) -> ConfigurationChange:
    return ConfigurationChange(
        at=timezone.now(),
        author=_author(author),
        action=action,
        model=instance._meta.label_lower,
        object_id=str(instance.pk),
        subject=str(instance)[:300],
        fields={name: [_shown(name, value) for value in pair] for name, pair in fields.items()},
    )


def _log(changes: Iterable[ConfigurationChange]) -> None:
    with transaction.atomic():
        ConfigurationChange.objects.bulk_create([change for change in changes if change.fields], 2000)


def _before_save(sender: type[Model], instance: Any, **signal: Any) -> None:
    stored = sender._base_manager.filter(pk=instance.pk).first() if instance.pk else None
    instance._values_before = _values(stored) if stored else {}


def _after_save(instance: Any, created: bool, update_fields: Any, **signal: Any) -> None:
    before = instance._values_before
    fields = {
        field.name: (before.get(field), value)
        for field, value in _values(instance).items()
        if value != before.get(field) and (update_fields is None or field.name in update_fields)
    }
    _log([_change(instance, "added" if created else "changed", fields)])


def _before_delete(instance: Model, **signal: Any) -> None:
    fields = {field.name: (value, None) for field, value in _values(instance).items()}
    _log([_change(instance, "deleted", fields)])


def _roles_changed(instance: Any, action: str, reverse: bool, **signal: Any) -> None:
    if reverse:
        return
    roles = sorted(instance.groups.values_list("name", flat=True))
    if action.startswith("pre_"):
        instance._roles_before = roles
    elif roles != instance._roles_before:
        _log([_change(instance, "changed", {"groups": (instance._roles_before, roles)})])


def _sites_changed(author: Any, changes: Iterable[Any], **signal: Any) -> None:
    _log(
        _change(site, "added" if created else "changed", fields, author) for site, fields, created in changes
    )
