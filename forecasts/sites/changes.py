"""Changes to many sites at once, each with its before and after."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import QuerySet

from forecasts.models.sites import Site
from forecasts.sites.signals import sites_changed
from receivers.runtime.sql import execute

_BATCH = 1000


class SiteChange(NamedTuple):
    #: As it is afterwards.
    site: Site
    #: Before and after, by field. A new site lists the fields that are not empty, with None before.
    fields: dict[str, tuple[Any, Any]]
    created: bool


def creation(values: Mapping[str, Any]) -> SiteChange:
    site = Site(**values)
    given = {field.name: getattr(site, field.name) for field in Site._meta.concrete_fields}
    return SiteChange(site, {name: (None, new) for name, new in given.items() if new not in (None, "")}, True)


def alteration(site: Site, values: Mapping[str, Any]) -> SiteChange:
    """Sets the values on `site` without saving it."""
    fields = {name: (old, new) for name, new in values.items() if (old := getattr(site, name)) != new}
    for name, (_, new) in fields.items():
        setattr(site, name, new)
    return SiteChange(site, fields, False)


@contextmanager
def sole_writer() -> Iterator[None]:
    """A transaction in which nobody else changes or adds a site. Reading is not held up."""
    with transaction.atomic():
        execute(f"LOCK TABLE {Site._meta.db_table} IN SHARE ROW EXCLUSIVE MODE")
        yield


def save_changes(changes: list[SiteChange], author: Any) -> None:
    """To be called within the `sole_writer` in which the sites were read."""
    if not changes:
        return
    Site.objects.bulk_create([change.site for change in changes if change.created], _BATCH)
    altered = [change for change in changes if not change.created]
    if names := {name for change in altered for name in change.fields}:
        # An upsert on the key: bulk_update builds a CASE for each field, and is many times slower.
        Site.objects.bulk_create(
            [change.site for change in altered],
            _BATCH,
            update_conflicts=True,
            unique_fields=["id"],
            update_fields=sorted(names),
        )
    sites_changed.send(Site, author=author, changes=changes)


def change_sites(sites: QuerySet[Site], values: Mapping[str, Any], author: Any) -> list[SiteChange]:
    """Give all these sites the same, already validated, values. Returns those that differed."""
    with sole_writer():
        changes = [change for site in sites.all() if (change := alteration(site, values)).fields]
        save_changes(changes, author)
    return changes
