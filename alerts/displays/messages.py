"""An alert as displays and other programs receive it. See docs/interfaces.md."""

from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache
from math import isnan
from typing import Any

import msgspec

from alerts.rules.alert import Alert, Stage
from forecasts.methods.result import Method
from receivers.formats.native import SENSOR
from receivers.intensity import UNKNOWN, intensity_at
from receivers.reports import JST, Source
from receivers.runtime.checks import Check, Level

_STAGES = {int(stage): stage.name.lower() for stage in Stage}
_BASES = {int(method): method.basis for method in Method}


def moment(seconds: float) -> datetime | None:
    """A time to the millisecond, which orjson writes as ISO 8601."""
    return None if isnan(seconds) else datetime.fromtimestamp(round(seconds, 3), JST)


# A thousand sites have these in common, and time is short.
_shared_moment = lru_cache(16)(moment)
_last_source: tuple[Source | None, dict[str, Any] | None] = None, None


def _source_json(source: Source | None) -> dict[str, Any] | None:
    global _last_source
    if source is not _last_source[0]:
        _last_source = source, msgspec.to_builtins(source)
    return _last_source[1]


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
        "source": _source_json(cause.source),
        "revision": alert.revision,
        "started_at": _shared_moment(alert.started_at),
        "ends_at": moment(alert.ends_at),
    }
