"""The outputs in force: read from the database, then unsealed and sorted to their devices."""

from dataclasses import fields
from functools import lru_cache
from hashlib import sha256
from typing import Any, NamedTuple

import msgspec
from django.db.models import F, QuerySet

from alerts.models import Output
from alerts.outputs.health import check_of
from alerts.outputs.kinds import KINDS, locate
from alerts.outputs.kinds.device import crash_of
from alerts.outputs.rule import OutputSpec, Rule
from forecasts.models import Site
from receivers.reports import Mode
from receivers.runtime.checks import Check
from receivers.runtime.language import Text
from receivers.runtime.vault import unseal


class LocatedOutput(NamedTuple):
    spec: OutputSpec
    url: str
    #: A digest, so that it can be stored and told to peers.
    device: str
    channel: str


class Outputs(NamedTuple):
    usable: list[LocatedOutput]
    #: One for each of the others.
    faults: list[Check]


def outputs_driven(sites: QuerySet[Site], mode: str) -> QuerySet[Output]:
    """What a drill, a confirmed test or a real alert may drive at these sites.

    Opt-ins and thresholds are left out of it: they can change between a confirmation and the test.
    """
    outputs = Output.objects.in_force().filter(site__in=sites).select_related("site")
    return outputs if mode == Mode.TEST else outputs.filter(drills_only=mode == Mode.TRAINING)


def load_outputs() -> list[dict[str, Any]]:
    rule = [field.name for field in fields(Rule)]
    rest = [name for name in OutputSpec.__struct_fields__ if name != "rule"]
    rows = Output.objects.in_force().annotate(site_code=F("site__code")).order_by("id").values(*rest, *rule)
    return [{"rule": {name: row.pop(name) for name in rule}, **row} for row in rows]


def build_outputs(content: list[dict[str, Any]]) -> Outputs:
    return locate_all(msgspec.convert(content, list[OutputSpec]))


def locate_all(specs: list[OutputSpec]) -> Outputs:
    """It is slow, so it is done in a thread."""
    outputs = Outputs([], [])
    for spec in specs:
        try:
            outputs.usable.append(LocatedOutput(spec, *_find(spec.kind, spec.sealed_url, spec.sealed_secret)))
        except Exception as error:
            cause = error if isinstance(error, ValueError) else crash_of(error)
            state = Text(f"のURLを設定し直してください（{cause}）。", f"needs a new URL: {cause}.")
            outputs.faults.append(check_of({spec: state}))
    return outputs


@lru_cache(maxsize=50_000)
def _find(kind: str, sealed_url: str, sealed_secret: str) -> tuple[str, str, str]:
    target = locate(kind, url := unseal(sealed_url))
    if KINDS[kind].is_signed:
        unseal(sealed_secret)
    return url, sha256(f"{kind} {target.device}".encode()).hexdigest()[:24], target.channel
