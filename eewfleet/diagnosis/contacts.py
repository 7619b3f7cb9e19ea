"""Reaching the people and the monitors outside. These functions block, and no error holds a secret."""

import socket
from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import httpx
from django.utils import translation

from alerts.outputs import apprise_send
from alerts.outputs.addresses import LINK_LOCAL, is_link_local, look_up
from alerts.outputs.apprise_send import TIMEOUT_S, NotSent
from eewfleet.diagnosis.tracker import News, Turn, key_of
from eewfleet.models import Contact
from receivers.reports import JST
from receivers.runtime.checks import Level
from receivers.runtime.language import say
from receivers.runtime.vault import Unsealable, unseal

MAX_LINES = 30


class ContactSpec(NamedTuple):
    name: str
    purpose: str
    sealed_url: str
    language: str


def load_contacts() -> list[Any]:
    return list(Contact.objects.filter(enabled=True).order_by("id").values_list(*ContactSpec._fields))


def shown_url(purpose: str, url: str) -> str:
    """The URL as it may be shown. Raises ValueError, with the cause, for one that cannot be used."""
    if purpose == Contact.MESSAGES:
        return apprise_send.check_url(url)
    address = urlsplit(url)
    if address.scheme not in ("http", "https") or not address.hostname:
        raise ValueError("not an http:// or https:// URL")
    if is_link_local(address.hostname):
        raise ValueError(LINK_LOCAL)
    return f"{address.scheme}://{address.hostname}/…"[:300]


def send_heartbeat(contact: ContactSpec) -> None:
    url = _url(contact)
    try:
        if any(map(is_link_local, look_up(urlsplit(url).hostname or ""))):
            raise NotSent(LINK_LOCAL)
        with httpx.stream("GET", url, timeout=TIMEOUT_S) as answer:
            if not answer.is_success:
                raise NotSent(f"the monitor answered with status {answer.status_code}")
    except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:
        raise NotSent(f"the monitor cannot be reached ({type(error).__name__})") from None


def send_news(contact: ContactSpec, news: Sequence[News], worst: News | None, reached: set[str]) -> None:
    """To the contact's addresses that are not in `reached`. Those that take it are added."""
    with translation.override(contact.language):
        apprise_send.send(_url(contact), *compose(news, worst), reached=reached)


def send_trial(contact: ContactSpec) -> None:
    if contact.purpose == Contact.HEARTBEAT:
        return send_heartbeat(contact)
    with translation.override(contact.language):
        body = say("障害と復旧はこの宛先に届きます。", "Faults and recoveries will come here.")
        return apprise_send.send(_url(contact), say("[eewfleet] 送信試験", "[eewfleet] Trial message"), body)


def compose(news: Sequence[News], worst: News | None = None) -> tuple[str, str]:
    """One message for all of it. The title says the worst that still holds, which may be no news."""
    ordered = sorted(news, key=lambda item: (item.turn is Turn.ENDED, -item.check.level))
    latest = {key_of(item.check): item for item in news}.values()
    level = max((item.check.level for item in latest if item.turn is not Turn.ENDED), default=Level.OK)
    if worst and worst.check.level > level:
        level = worst.check.level
        ordered.insert(0, worst)
    headline = {
        Level.OK: say("復旧しました", "Recovered"),
        Level.DEGRADED: say("障害があります", "Fault"),
        Level.UNRELIABLE: say("報知を信頼できません", "Alerts cannot be trusted"),
        Level.UNABLE: say("報知できません", "UNABLE TO ALERT"),
    }[level]
    labels = {
        Turn.BEGAN: say("発生", "Began"),
        Turn.GOES_ON: say("継続中", "Still, since"),
        Turn.ENDED: say("復旧", "Ended"),
    }
    lines = [
        f"[{labels[turn]} {datetime.fromtimestamp(at, JST):%m-%d %H:%M:%S}] {check.text}"
        for turn, check, at in ordered[:MAX_LINES]
    ]
    if more := len(ordered[MAX_LINES:]):
        lines.append(say(f"ほか {more} 件は /status/ にあります。", f"{more} more are on /status/."))
    return f"[eewfleet {socket.gethostname()}] {headline}", "\n".join(lines)


def _url(contact: ContactSpec) -> str:
    try:
        return unseal(contact.sealed_url)
    except Unsealable as error:
        raise NotSent(str(error)) from None
