"""A drill before it is sent: whom it will reach, and what it will drive."""

import hashlib
import re
import secrets
from dataclasses import replace
from datetime import datetime, timedelta
from typing import NamedTuple

import msgspec
from django.utils import timezone
from django.utils.crypto import salted_hmac

from alerts.console.presence import DisplayStatus
from alerts.drills.rehearsal import Rehearsal, Step
from alerts.drills.script import Earthquake, reports_of, staged
from alerts.history.wording import explain
from alerts.models import Drill, Output
from alerts.outputs.configuration import outputs_driven
from alerts.rules.decisions import Action, Reason
from alerts.sites import sites_in_force
from forecasts.sites.spec import SiteSpec
from receivers.reports import Mode
from receivers.runtime.language import say
from receivers.runtime.vault import Unsealable, unseal

EVENT_ID = re.compile(r"drill-[0-9a-f]{12}")
_NEED_A_SUB_AREA = (Reason.NO_WARNING, Reason.NO_FORECAST)


class Outlook(NamedTuple):
    """What one site will do, as it is set now."""

    site: SiteSpec
    step: Step
    #: None when it is not known which displays there are.
    displays: list[DisplayStatus] | None

    @property
    def gets_it(self) -> bool:
        return self.step.action is not Action.NONE

    @property
    def unseen(self) -> bool:
        return self.displays is not None and not any(display.online for display in self.displays)

    @property
    def why(self) -> str:
        if self.step.reason in _NEED_A_SUB_AREA and not self.site.area_code:
            return explain(self.step.reason) + say("細分区域が未設定です。", " The site has no sub-area.")
        return explain(self.step.reason)


def new_event_id() -> str:
    return f"drill-{secrets.token_hex(6)}"


def draft(
    earthquake: Earthquake,
    mode: str,
    site_codes: list[str] | None = None,
    scheduled_for: datetime | None = None,
) -> Drill:
    return Drill(
        event_id=new_event_id(),
        mode=mode,
        title_ja=earthquake.title.ja,
        title_en=earthquake.title.en,
        script=msgspec.json.encode(earthquake.reports).decode(),
        site_codes=site_codes,
        scheduled_for=scheduled_for,
    )


def outlooks(drill: Drill, displays: dict[str, list[DisplayStatus]] | None = None) -> list[Outlook]:
    sites = sorted(sites_in_force(drill.sites()), key=lambda site: site.code)
    reports = reports_of(drill, drill.scheduled_for or timezone.now())
    return [
        Outlook(site, step, None if displays is None else displays.get(site.code, []))
        for site, step in zip(sites, Rehearsal(reports, sites).outcomes(), strict=True)
    ]


def equipment_of(drill: Drill) -> list[str]:
    """Each output that it may drive, for people to read: an address leaves out whatever may be a secret."""
    return [f"{output} – {output.address}" for output in outputs_driven(drill.sites(), drill.mode)]


def targets_of(drill: Drill) -> list[str]:
    """Which outputs those are and where they really lead.

    Take these before `equipment_of`, so that a change between the two voids the consent.
    """
    return [_target(output) for output in outputs_driven(drill.sites(), drill.mode)]


def consent_holds(drill: Drill) -> bool:
    same_targets = set(targets_of(drill)) <= set(drill.targets or ())
    return same_targets and set(equipment_of(drill)) <= set(drill.equipment)


def seal(equipment: list[str]) -> str:
    """Ties a person's consent to the list that they saw."""
    return hashlib.sha256(repr(equipment).encode()).hexdigest()


def send(
    drill: Drill, author: str, confirmed_equipment: list[str] | None = None, targets: list[str] | None = None
) -> None:
    """Leave it for the servers, which notice within half a second.

    `targets` are as they were when the equipment was shown; by default, as they are now.
    """
    # As if all had opted in, which they may yet do.
    sites = [replace(s, accept_test=True, accept_test_until=None) for s in sites_in_force(drill.sites())]
    now = timezone.now()
    reports = staged(reports_of(drill, now), now, Mode.TEST, drill.event_id)
    drill.duration = timedelta(seconds=Rehearsal(reports, sites).duration_s)
    drill.author = author
    if drill.mode == Mode.TEST and confirmed_equipment:
        drill.equipment, drill.drives_outputs = confirmed_equipment, True
        drill.targets = targets_of(drill) if targets is None else targets
    drill.save()


def _target(output: Output) -> str:
    try:
        url = unseal(output.sealed_url)
    except Unsealable:
        url = output.sealed_url
    # Keyed, so that a password in the URL cannot be guessed from it.
    content = f"{output.id} {output.kind} {url}"
    return salted_hmac("eewfleet drill targets", content, algorithm="sha256").hexdigest()
