"""An output as plain data: the form in which a server process and its snapshot hold it."""

from dataclasses import fields
from typing import Any

import msgspec
from django.db.models import F

from alerts.models import Output
from alerts.outputs.rule import Rule

_RULE_FIELDS = [field.name for field in fields(Rule)]


class OutputSpec(msgspec.Struct, frozen=True):
    """Fields are named after those of the Output model. Secrets stay sealed."""

    id: int
    site_id: int
    site_code: str
    name: str
    kind: str
    sealed_url: str
    address: str
    sealed_secret: str = ""
    body: str = "json"
    rule: Rule = Rule()


def load_outputs() -> list[dict[str, Any]]:
    """The outputs in force, as JSON."""
    outputs = Output.objects.filter(enabled=True, site__retired_at=None).annotate(site_code=F("site__code"))
    names = [name for name in OutputSpec.__struct_fields__ if name != "rule"]
    rows = []
    for row in outputs.order_by("id").values(*names, *_RULE_FIELDS):
        rule = {name: row.pop(name) for name in _RULE_FIELDS}
        rows.append({**row, "rule": rule})
    return rows
