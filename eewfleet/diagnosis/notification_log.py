"""The news of faults, and which contacts have yet to get it. Every server process holds and saves a copy."""

import asyncio
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec

from eewfleet.diagnosis.tracker import News, Tracker, Turn, key_of
from receivers.runtime.checks import Check
from receivers.runtime.networks import SILENCE_S
from receivers.runtime.peers import Peers, host_of
from receivers.runtime.replicas import Replica
from receivers.runtime.state_file import StateFile

#: What has been sent is kept for so long, or a process that has been away would send it again.
KEPT_S = 86400
MAX_KEPT = 20_000
#: These mean the same on every machine, as a full disk does not.
SHARED_KINDS = {"celery", "display", "feed", "feeds", "link_test", "output", "process", "sensor", "sites"}


def on_machine(check: Check, process: str) -> Check:
    """So that one machine's fault does not hide the same one of another."""
    return (
        check if check.kind in SHARED_KINDS else replace(check, subject=f"{check.subject}@{host_of(process)}")
    )


class Notification(msgspec.Struct):
    news: News
    #: Of those of one fault, the latest holds.
    made_at: float
    #: The names of the contacts that have not got it.
    unsent: set[str]
    #: By contact, those of its addresses that have, so that one that fails does not make them get it again.
    reached: dict[str, set[str]] = {}


class NotificationLog:
    """It keeps `tracker` up to date with what has been told, by whichever process."""

    def __init__(self, data_dir: Path, peers: Peers, tracker: Tracker) -> None:
        self.file = StateFile(
            data_dir / "faults*.json", peers.clock, lambda: msgspec.json.encode(self._all()), self._decode
        )
        self._peers = peers
        self._tracker = tracker
        self._entries: dict[tuple[float, str], Notification] = {}
        self._latest: dict[str, float] = {}
        self._replica: Replica[list[Notification]] = Replica(
            peers, "notifications", list[Notification], lambda entries, _: self._merge(entries), self._all
        )

    async def run(self) -> None:
        # The others are heard first: they may have sent what the file holds as unsent.
        await asyncio.sleep(SILENCE_S)
        for entries in await self.file.load():
            self.publish(entries)
        await self.file.keep_saved()

    def add(self, news: Iterable[News], contacts: Collection[str]) -> None:
        now, entries = self._peers.clock.now(), []
        for item in news:
            # After the one before, even if another clock made that.
            made_at = max(now, self._latest.get(key_of(item.check), 0) + 0.001)
            entries.append(entry := Notification(item, made_at, set(contacts)))
            self._merge([entry])
        self._replica.publish(entries)

    def unsent(self, contact: str) -> list[Notification]:
        return sorted((each for each in self._entries.values() if contact in each.unsent), key=_id)

    def note_sent(self, contact: str, entries: list[Notification]) -> None:
        self.publish([Notification(each.news, each.made_at, each.unsent - {contact}) for each in entries])

    def publish(self, entries: list[Notification]) -> None:
        self._merge(entries)
        self._replica.publish(entries)

    def forget_old(self, contacts: Collection[str]) -> None:
        """But for the last word on a fault that goes on."""
        long_ago = self._peers.clock.now() - KEPT_S
        for (made_at, key), entry in list(self._entries.items()):
            is_full = len(self._entries) > MAX_KEPT
            if made_at > long_ago and not is_full:
                break
            goes_on = made_at == self._latest[key] and entry.news.turn is not Turn.ENDED
            if not goes_on and (is_full or entry.unsent.difference(entry.reached).isdisjoint(contacts)):
                del self._entries[made_at, key]

    def _all(self) -> list[Notification]:
        return list(self._entries.values())

    def _merge(self, entries: list[Notification]) -> None:
        for entry in entries:
            own = self._entries.setdefault(_id(entry), entry)
            own.unsent &= entry.unsent
            for contact, addresses in entry.reached.items():
                own.reached.setdefault(contact, set()).update(addresses)
            if entry.made_at > self._latest.get(key := key_of(entry.news.check), -1):
                self._latest[key] = entry.made_at
                # A clock that was ahead must not put off the reminders.
                self._tracker.note_told(entry.news, min(entry.made_at, self._peers.clock.now()))
            self.file.changed()

    def _decode(self, content: bytes) -> list[Notification]:
        stored = msgspec.json.decode(content)
        if isinstance(stored, list):
            return msgspec.convert(stored, list[Notification])
        # Earlier releases kept one machine's faults, and a queue for each contact.
        unsent: dict[News, set[str]] = {}
        for contact, queue in stored["unsent"].items():
            for item in queue:
                unsent.setdefault(self._earlier_news(*item), set()).add(contact)
        return [
            Notification(news, news.at + index / 1e6, contacts)
            for index, (news, contacts) in enumerate(unsent.items(), 1)
        ] + [
            Notification(
                self._earlier_news(Turn.GOES_ON, each["check"], each["since"]), each["told_at"], set()
            )
            for each in stored["faults"].values()
            if each["told_at"] is not None
        ]

    def _earlier_news(self, turn: str, check: dict[str, Any], at: float) -> News:
        check.setdefault("text", {"ja": check.get("japanese"), "en": check.get("english")})
        return News(Turn(turn), on_machine(msgspec.convert(check, Check), self._peers.name), at)


def _id(entry: Notification) -> tuple[float, str]:
    return entry.made_at, key_of(entry.news.check)
