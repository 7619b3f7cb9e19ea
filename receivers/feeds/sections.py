"""The feeds' settings and the state of their polls, as a server process follows them."""

import asyncio
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from kombu.exceptions import OperationalError

from receivers.feeds.health import Poll
from receivers.feeds.manager import FeedManager
from receivers.feeds.providers import jma_atom
from receivers.feeds.spec import FeedSpec
from receivers.models import Feed, FeedPoll
from receivers.runtime.background import spawn
from receivers.runtime.checks import Level
from receivers.runtime.configuration import Section
from receivers.runtime.language import Text
from receivers.tasks import poll_atom_feeds


def feeds_section(manager: FeedManager) -> Section[list[FeedSpec]]:
    def load() -> list[dict[str, Any]]:
        return [asdict(feed.spec()) for feed in Feed.objects.filter(enabled=True)]

    def apply(feeds: list[FeedSpec]) -> None:
        manager.configure(feeds)
        # A new feed need not wait a minute for beat.
        if any(feed.kind == jma_atom.KIND for feed in feeds):
            spawn(asyncio.to_thread(_ask_for_a_poll))

    return Section("feeds", [Feed], load, lambda rows: [FeedSpec(**row) for row in rows], apply)


def polls_section(manager: FeedManager) -> Section[dict[int, Poll]]:
    def load() -> list[Any]:
        polls = FeedPoll.objects.order_by("pk").values_list("pk", "ended_at", "since", "error")
        return [
            [id, at.timestamp(), since.timestamp(), error] for id, at, since, error in polls if at and since
        ]

    def build(rows: list[Any]) -> dict[int, Poll]:
        return {id: Poll(at, since, error and Text(*error)) for id, at, since, error in rows}

    def apply(polls: dict[int, Poll]) -> None:
        manager.polls = polls

    return Section("feed-polls", [FeedPoll], load, build, apply, Level.DEGRADED)


def _ask_for_a_poll() -> None:
    with suppress(OperationalError):
        poll_atom_feeds.apply_async(expires=60)
