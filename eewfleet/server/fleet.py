"""The sites, their settings and the reference data."""

from typing import Any, NamedTuple

from alerts.displays.hub import DisplayHub
from alerts.history.storage import FleetEntry
from alerts.models import Installation
from alerts.rules.engine import Fleet
from alerts.rules.profiles import behaviour_of
from alerts.sites import sites_in_force
from eewfleet.diagnosis.coverage import NOT_CONFIGURED, site_checks
from eewfleet.server.pipeline import Pipeline
from forecasts.methods.reference import Reference
from forecasts.models import Site
from forecasts.reference.store import REFERENCE_MODELS, listed_areas, load_reference
from forecasts.sites.spec import SiteSpec
from receivers.runtime.checks import Check
from receivers.runtime.configuration import Section


class _Built(NamedTuple):
    fleet: Fleet
    entry: FleetEntry
    licence: dict[str, str] | None
    checks: list[Check]


class FleetLoader:
    def __init__(self, pipeline: Pipeline, displays: DisplayHub) -> None:
        self.section = Section("fleet", (Site, Installation, *REFERENCE_MODELS), _load, _build, self._apply)
        self._pipeline, self._displays = pipeline, displays
        self._checks = [NOT_CONFIGURED]
        displays.state_parts["settings"] = _describe

    def checks(self) -> list[Check]:
        return self._checks

    def _apply(self, built: _Built) -> None:
        self._checks = built.checks
        self._pipeline.replace_fleet(built.fleet, built.entry)
        self._displays.state_parts["licence"] = lambda site: built.licence
        self._displays.refresh()


def _load() -> dict[str, Any]:
    installation = Installation.current()
    licence = {"holder": installation.licence_holder, "number": installation.licence_number}
    return {
        "sites": [site.to_json() for site in sites_in_force(Site.objects.active())],
        "reference": load_reference().to_json(),
        "listed_areas": sorted(listed_areas()),
        "licence": licence if any(licence.values()) else None,
    }


def _build(content: dict[str, Any]) -> _Built:
    sites = [SiteSpec.from_json(values) for values in content["sites"]]
    fleet = Fleet(sites, Reference.from_json(content["reference"]))
    checks = site_checks(sites, set(content.get("listed_areas", ())))
    return _Built(fleet, FleetEntry.of(sites), content["licence"], checks)


def _describe(site: SiteSpec) -> dict[str, Any]:
    return {
        "name": site.name,
        "latitude": site.latitude,
        "longitude": site.longitude,
        "profile": site.profile,
        "numbers": behaviour_of(site).numbers,
    }
