"""An alert as displays and other programs receive it. See docs/interfaces.md."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import islice
from math import isnan
from typing import Any

import msgspec
import numpy as np
import orjson
from numpy.typing import NDArray

from alerts.rules.alert import Alert, AlertTable, Stage
from forecasts.methods.result import Method
from receivers.formats.native import SENSOR
from receivers.intensity import UNKNOWN, intensity_at
from receivers.reports import JST
from receivers.runtime.checks import Check, Level

_STAGES = {int(stage): stage.name.lower() for stage in Stage}
_BASES = {int(method): method.basis for method in Method}
#: Marks a place in encoded JSON, which can have no NUL of its own.
_GAP = orjson.Fragment(b"\0")
_JST_MS = 9 * 3600 * 1000


def moment(seconds: float) -> datetime | None:
    """A time to the millisecond, which orjson writes as ISO 8601."""
    return None if isnan(seconds) else datetime.fromtimestamp(round(seconds * 1000) / 1000, JST)


def health_to_json(faults: Sequence[Check]) -> dict[str, Any]:
    """Of each fault the first sentence, once. How to fix it is nothing for a wall."""
    sentences = {
        (fault.kind, fault.text.ja.partition("。")[0], fault.text.en.partition(". ")[0].rstrip(".")): None
        for fault in faults
    }
    return {
        "able": all(fault.level < Level.UNRELIABLE for fault in faults),
        "faults": [{"kind": kind, "ja": f"{ja}。", "en": f"{en}."} for kind, ja, en in sentences],
    }


def alert_to_json(alert: Alert) -> dict[str, Any]:
    cause = alert.cause
    return {
        "event_id": alert.event_id,
        "mode": alert.mode,
        "stage": _STAGES[alert.stage],
        "intensity": intensity_at(alert.intensity),
        "or_more": alert.or_more,
        "arrival": moment(alert.arrival),
        "arrived": alert.arrived,
        "basis": _BASES[alert.method],
        "long_period_class": None if alert.long_period_class == UNKNOWN else alert.long_period_class,
        "long_period_or_more": alert.long_period_or_more,
        "warning": alert.warning,
        "warned_anywhere": alert.warned_anywhere,
        "warned_prefectures": alert.warned_prefectures,
        "low_accuracy": alert.low_accuracy,
        "deep": cause.deep,
        "own_sensor": cause.product == SENSOR,
        "source": msgspec.to_builtins(cause.source),
        "revision": alert.revision,
        "started_at": moment(alert.started_at),
        "ends_at": moment(alert.ends_at),
    }


def encode_alerts(table: AlertTable) -> Iterator[bytes]:
    """Each site's alerts as JSON, with commas between them. What a group has in common is encoded once."""
    around = {
        group: orjson.dumps(alert_to_json(alert) | {"arrival": _GAP, "ends_at": _GAP}).split(b"\0")
        for group, alert in table.examples.items()
    }
    rows = zip(
        map(around.__getitem__, table.groups), _moments(table.arrival), _moments(table.ends_at), strict=True
    )
    alerts = iter(
        [b"".join((head, arrival, middle, end, tail)) for (head, middle, tail), arrival, end in rows]
    )
    return (next(alerts) if count == 1 else b",".join(islice(alerts, count)) for count in table.counts)


def _moments(seconds: NDArray[np.float64]) -> list[bytes]:
    """Each `moment`, as JSON."""
    unknown = np.isnan(seconds)
    local = np.rint(np.where(unknown, 0, seconds) * 1000).astype(np.int64) + _JST_MS
    listed = orjson.dumps(local.view("datetime64[ms]"), option=orjson.OPT_SERIALIZE_NUMPY)
    moments = (listed[1:-1] + b",").replace(b'",', b'+09:00" ').split()[: len(seconds)]
    for row in np.flatnonzero(unknown).tolist():
        moments[row] = b"null"
    return moments
