from datetime import datetime
from typing import Any

from django import template
from django.utils import timezone
from django.utils.html import format_html

from alerts.history import links, wording
from alerts.history.verdicts import Verdict
from alerts.history.wording import explain
from alerts.models import PastEvent
from alerts.rules.decisions import Action, Reason
from receivers.intensity import INTENSITIES
from receivers.runtime.language import say
from receivers.templatetags.language import shindo

register = template.Library()
register.simple_tag(wording.how_observed)

_ACTION_BADGES = {Action.ALERT: "bad", Action.UPDATE: "caution", Action.PREPARE: "caution"}
_VERDICT_BADGES = {
    "hit": "good",
    "miss": "bad",
    "false_alert": "caution",
    "unwarned": "caution",
    "drill": "drill",
}


@register.simple_tag
def event_url(event: PastEvent, site_code: str = "", page: str = "events") -> str:
    return links.event_url(event.mode, event.event_id, site_code, page=page)


@register.simple_tag
def intensity(rank: int | None, or_more: bool = False) -> str:
    if not isinstance(rank, int):
        return "—"
    name, more = INTENSITIES[rank], say("以上", " or more") if or_more else ""
    return format_html('<span class="shindo" data-intensity="{}">{}</span>{}', name, shindo(name), more)


@register.simple_tag
def verdict(name: str) -> str:
    badge, meaning = _VERDICT_BADGES.get(name, ""), wording.VERDICT_MEANINGS[Verdict(name)]
    return format_html('<span class="badge {}" title="{}">{}</span>', badge, meaning, Verdict(name).label)


@register.simple_tag
def action(number: int) -> str:
    if number == Action.NONE:
        return explain(Action.NONE)
    badge = _ACTION_BADGES.get(Action(number), "")
    return format_html('<span class="badge {}">{}</span>', badge, explain(Action(number)))


@register.filter
def reason(number: int) -> str:
    return explain(Reason(number))


@register.filter
def worded(value: Any, table: str) -> str:
    """`table` names one in `wording`."""
    return str(getattr(wording, table).get(value, value))


@register.filter
def title_of(event: PastEvent) -> str:
    return event.name or say("震源不明", "Epicentre not reported")


@register.filter
def precisely(moment: datetime | None) -> str:
    """The time of day to the millisecond."""
    return f"{timezone.localtime(moment):%H:%M:%S.%f}"[:-3] if moment else "—"


@register.filter
def unit(number: float | None, suffix: str) -> str:
    return f"{number:,.1f}{suffix}" if isinstance(number, int | float) else "—"


@register.filter
def milliseconds(seconds: float | None) -> str:
    return f"{seconds * 1000:,.0f} ms" if isinstance(seconds, int | float) else "—"
