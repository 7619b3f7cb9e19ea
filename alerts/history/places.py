"""Sites as they were and as they are, and JMA's stations."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import cached_property

from alerts.models import Evaluation, FleetVersion, SiteSettings
from alerts.sites import sites_in_force
from forecasts.models import Site
from forecasts.observations.matching import Gazetteer
from forecasts.observations.store import load_gazetteer
from forecasts.sites.spec import SiteSpec

_SETTINGS_REMEMBERED = 50_000


class Places:
    """Reading a large fleet is slow, so a run of comparisons, or an export, shares one of these."""

    def __init__(self) -> None:
        self._settings: dict[int, SiteSpec] = {}
        self._last_fleet: tuple[set[int], dict[int, SiteSpec]] = set(), {}

    def settings(self, settings_ids: Iterable[int | None]) -> dict[int, SiteSpec]:
        wanted = set(filter(None, settings_ids))
        if len(self._settings) > _SETTINGS_REMEMBERED:
            self._settings = {}
        if missing := wanted - self._settings.keys():
            self._settings |= {row.id: row.spec() for row in SiteSettings.objects.filter(id__in=missing)}
        return {settings_id: self._settings[settings_id] for settings_id in wanted}

    def at(self, moment: datetime, evaluations: Sequence[Evaluation]) -> dict[int, SiteSpec]:
        """By id: those that the evaluations were made for, or with none today's, less any retired by then."""
        if not evaluations:
            return {
                key: site for key, (site, retired) in self.today.items() if not retired or retired > moment
            }
        fleet_ids = {each.fleet_id for each in evaluations}
        if fleet_ids != self._last_fleet[0]:
            ids = {
                site_id: settings_id
                for fleet in FleetVersion.objects.filter(id__in=fleet_ids).order_by("id")
                for site_id, settings_id in zip(fleet.site_ids, fleet.settings_ids, strict=True)
            }
            settings = self.settings(ids.values())
            self._last_fleet = fleet_ids, {site_id: settings[key] for site_id, key in ids.items()}
        return self._last_fleet[1]

    def forget_today(self) -> None:
        for name in ("today", "gazetteer"):
            vars(self).pop(name, None)

    @cached_property
    def gazetteer(self) -> Gazetteer:
        return load_gazetteer()

    @cached_property
    def today(self) -> dict[int, tuple[SiteSpec, datetime | None]]:
        """With when each was retired."""
        retired = dict(Site.objects.exclude(retired_at=None).values_list("id", "retired_at"))
        sites = sites_in_force(Site.objects.all())
        return {site.id: (site, retired.get(site.id)) for site in sites if site.id is not None}
