"""Fleets and decisions, from the form in which the journal holds them into the database."""

import hashlib
import zlib
from collections.abc import Sequence
from datetime import UTC, datetime
from math import isnan
from typing import ClassVar, Self

import msgspec
import numpy as np
import orjson

from alerts.models import Decision, Evaluation, FleetVersion, SiteSettings
from alerts.rules.decisions import Decisions, Reason
from forecasts.sites.spec import SiteSpec
from receivers.intensity import UNKNOWN
from receivers.journal.entries import Entry
from receivers.models import StoredReport
from receivers.runtime.sql import copying

#: In the place of a server's name, in the receptions and evaluations of imported telegrams.
IMPORT = "import"

# Journals outlive upgrades, so this layout stays as it is.
_ROW = np.dtype(
    [
        ("action", "i1"),
        ("reason", "i1"),
        ("method", "i1"),
        ("intensity", "i1"),
        ("or_more", "?"),
        ("long_period_class", "i1"),
        ("warning", "?"),
        ("value", "<f4"),
        ("arrival", "<f8"),
    ]
)
_COLUMNS = tuple(_ROW.names or ())
_COPY_TYPES = ["int4"] * 3 + ["int2"] * 4 + ["bool", "int2", "bool", "float8", "timestamptz"]


class FleetEntry(Entry):
    """Goes into the journal ahead of the first decisions that were made for this fleet."""

    kind: ClassVar[str] = "fleet"

    digest: str
    #: A line of JSON per site, compressed.
    sites: bytes

    @classmethod
    def of(cls, sites: Sequence[SiteSpec]) -> Self:
        lines = b"\n".join(orjson.dumps(site.to_json()) for site in sites)
        return cls(hashlib.sha256(lines).hexdigest(), zlib.compress(lines, 1))

    def archive(self) -> None:
        if FleetVersion.objects.filter(digest=self.digest).exists():
            return
        lines = {hashlib.sha256(line).hexdigest(): line for line in zlib.decompress(self.sites).splitlines()}
        stored = SiteSettings.objects.filter(digest__in=lines).values_list("digest", "site_id", "id")
        ids = {digest: (site_id, settings_id) for digest, site_id, settings_id in stored}
        changed = {digest: orjson.loads(line) for digest, line in lines.items() if digest not in ids}
        new = [SiteSettings(site_id=site["id"], digest=key, values=site) for key, site in changed.items()]
        ids |= {row.digest: (row.site_id, row.id) for row in SiteSettings.objects.bulk_create(new, 2000)}
        FleetVersion.objects.create(
            digest=self.digest,
            site_ids=[ids[digest][0] for digest in lines],
            settings_ids=[ids[digest][1] for digest in lines],
        )


class PackedDecisions(msgspec.Struct):
    fleet: str
    set_aside: int | None
    rows: bytes

    @classmethod
    def of(cls, decisions: Decisions, fleet: FleetEntry) -> Self:
        rows = np.empty(len(decisions.action), _ROW)
        rows["action"], rows["reason"] = decisions.action, decisions.reason
        for name in _COLUMNS[2:]:
            rows[name] = getattr(decisions.forecast, name)
        return cls(fleet.digest, decisions.set_aside, rows.tobytes())


def store_decisions(report: StoredReport, packed: PackedDecisions, decided_at: datetime, server: str) -> None:
    """Every server process decides alike, so only the first to be archived is kept."""
    if Evaluation.objects.filter(report=report).exists():
        return
    fleet = FleetVersion.objects.get(digest=packed.fleet)
    evaluation = Evaluation.objects.create(
        report=report, fleet=fleet, decided_at=decided_at, server=server, set_aside=packed.set_aside
    )
    rows = np.frombuffer(packed.rows, _ROW).tolist()
    columns = ", ".join(("evaluation_id", "site_id", "settings_id", *_COLUMNS))
    statement = f"COPY {Decision._meta.db_table} ({columns}) FROM STDIN (FORMAT BINARY)"
    with copying(statement) as copy:
        copy.set_types(_COPY_TYPES)
        for site_id, settings_id, row in zip(fleet.site_ids, fleet.settings_ids, rows, strict=True):
            action, reason, method, intensity, or_more, long_period_class, warning, value, arrival = row
            if reason == Reason.NOT_ADDRESSED:
                continue
            intensity = None if intensity == UNKNOWN else intensity
            long_period_class = None if long_period_class == UNKNOWN else long_period_class
            value = None if isnan(value) else round(value, 3)
            arrival = None if isnan(arrival) else datetime.fromtimestamp(arrival, UTC)
            forecast = method, intensity, or_more, long_period_class, warning, value, arrival
            copy.write_row((evaluation.id, site_id, settings_id, action, reason, *forecast))
