"""Messages for programs: JSON, or the Common Alerting Protocol 1.2."""

from collections.abc import Iterator
from datetime import datetime
from math import isnan
from typing import Any

import orjson
from lxml import etree

from alerts.displays.messages import alert_to_json, moment
from alerts.outputs.messages import Message
from alerts.outputs.rule import NOTHING, level_before_cancellation
from alerts.outputs.wording import describe
from alerts.rules.alert import Alert
from receivers.intensity import UNKNOWN, intensity_at, rank_of
from receivers.reports import JST

CAP = "urn:oasis:names:tc:emergency:cap:1.2"
SENDER = "eewfleet"
_STATUSES = {"real": "Actual", "training": "Exercise", "test": "Test"}
_SEVERITIES = (
    (rank_of("6-"), "Extreme"),
    (rank_of("5-"), "Severe"),
    (rank_of("4"), "Moderate"),
    (0, "Minor"),
)
#: The response, urgency and certainty.
_CALLS = {
    "prepare": ("Prepare", "Immediate", "Possible"),
    "alert": ("Shelter", "Immediate", "Likely"),
    "rise": ("Shelter", "Immediate", "Likely"),
    "observed": ("Assess", "Past", "Observed"),
    "correction": ("Assess", "Past", "Observed"),
}
#: Elements in order, each a name with its text or its own elements. One with None is left out.
Elements = list[tuple[str, Any]]


def body_of(message: Message, now: float) -> tuple[str, bytes]:
    """The content type and the body."""
    if message.output.body == "cap":
        root = etree.Element(f"{{{CAP}}}alert", nsmap={None: CAP})  # type: ignore[dict-item]
        _fill(root, _cap_alert(message, now))
        return "application/cap+xml", etree.tostring(root, encoding="UTF-8", xml_declaration=True)
    return "application/json", orjson.dumps(_json(message, now))


def _json(message: Message, now: float) -> dict[str, Any]:
    headline, _ = describe([message], now)
    return {
        "id": message.id,
        "type": message.type,
        "mode": message.event[0],
        "event_id": message.event[1],
        "site": message.site.code,
        "site_name": message.site.name,
        "output": message.output.name,
        "sent_at": moment(now),
        "expires_at": moment(message.expires_at),
        "text": {"ja": headline.ja, "en": headline.en},
        "other_alert": message.other_alert,
        **(alert_to_json(message.alert) if message.alert else {"observed": message.observed}),
    }


def _cap_alert(message: Message, now: float) -> Elements:
    earlier = " ".join(f"{SENDER},{message.id_of(level)},{_time(at)}" for level, at in _sent_before(message))
    return [
        ("identifier", message.id),
        ("sender", SENDER),
        ("sent", _time(now)),
        ("status", _STATUSES[message.event[0]]),
        ("msgType", "Cancel" if message.type == "cancel" else "Update" if earlier else "Alert"),
        ("scope", "Restricted"),
        ("restriction", f"For the site {message.site.code}"),
        ("references", earlier or None),
        ("incidents", "_".join(message.event[1].split())),
        *(("info", info) for info in _cap_infos(message, now)),
    ]


def _sent_before(message: Message) -> Iterator[tuple[int, float]]:
    """The level and the time of each message that this one replaces."""
    progress = message.progress
    if progress.reached[0] != NOTHING:
        yield progress.reached[0], progress.acted_at
    # A message that was never confirmed may have arrived all the same.
    if message.alert and message.type == "cancel" and progress.attempted_at > progress.acted_at:
        yield level_before_cancellation(message.alert), progress.attempted_at


def _cap_infos(message: Message, now: float) -> list[Elements]:
    alert, site = message.alert, message.site
    response, urgency, certainty = _CALLS.get(message.type, ("None", "Unknown", "Unknown"))
    rank = alert.intensity if alert else rank_of((message.observed or {}).get("intensity"))
    if message.type == "cancel":
        alert, rank = None, UNKNOWN
    parameters = {"type": message.type, "intensity": intensity_at(rank), **(_figures(alert) if alert else {})}
    area = [
        ("areaDesc", site.name),
        ("circle", f"{site.latitude},{site.longitude} 0"),
        ("geocode", [("valueName", "site"), ("value", site.code)]),
    ]
    title, body = describe([message], now)
    return [
        [
            ("language", language),
            ("category", "Geo"),
            ("event", event),
            ("responseType", response),
            ("urgency", urgency),
            ("severity", next((name for lowest, name in _SEVERITIES if rank >= lowest), "Unknown")),
            ("certainty", certainty),
            ("onset", _time(alert.arrival) if alert else None),
            ("expires", _time(message.expires_at)),
            ("headline", headline),
            ("description", description or None),
            *(
                ("parameter", [("valueName", k), ("value", v)])
                for k, v in parameters.items()
                if v is not None
            ),
            ("area", area),
        ]
        for language, event, headline, description in (
            ("ja-JP", "地震", title.ja, body.ja),
            ("en-US", "Earthquake", title.en, body.en),
        )
    ]


def _figures(alert: Alert) -> dict[str, Any]:
    return {
        "long_period_class": None if alert.long_period_class == UNKNOWN else alert.long_period_class,
        "long_period_or_more": "true" if alert.long_period_or_more else None,
        "jma_warning": str(alert.warning).lower(),
    }


def _time(seconds: float) -> str | None:
    """CAP takes neither fractions nor "Z"."""
    return None if isnan(seconds) else datetime.fromtimestamp(int(seconds), JST).isoformat()


def _fill(parent: Any, elements: Elements) -> None:
    for name, content in elements:
        if isinstance(content, list):
            _fill(etree.SubElement(parent, f"{{{CAP}}}{name}"), content)
        elif content is not None:
            # A control character in a site's name must not cost it the alert.
            text = "".join(c for c in str(content) if c.isprintable() or c in "\n\u3000")
            etree.SubElement(parent, f"{{{CAP}}}{name}").text = text
