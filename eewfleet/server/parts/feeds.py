"""The feeds, which start and stop as admins configure them."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict
from functools import lru_cache
from typing import Any

from django.db import connection
from kombu.exceptions import OperationalError

from alerts.rules.engine import Fleet
from eewfleet.server.node import Node
from forecasts.models import AreaName
from forecasts.reference.kinds import Kind
from forecasts.reference.lists import StationSpec
from forecasts.reference.saving import save_stations
from forecasts.reference.store import REFERENCE_MODELS, listed_areas
from receivers.feeds.health import Poll
from receivers.feeds.line import StationRow
from receivers.feeds.manager import FeedManager
from receivers.feeds.providers import jma_atom
from receivers.feeds.spec import FeedSpec
from receivers.models import Feed, FeedPoll
from receivers.runtime.background import spawn
from receivers.runtime.checks import Level
from receivers.runtime.configuration import Section
from receivers.runtime.language import Text
from receivers.runtime.supervision import side_job
from receivers.tasks import poll_atom_feeds


def install(node: Node) -> None:
    manager = node.parts[FeedManager] = FeedManager(
        node.peers, node.pipeline.deliver, node.journal.append, node.data_dir / "feeds", _store_stations
    )

    def apply_feeds(feeds: list[FeedSpec]) -> None:
        manager.configure(feeds)
        # A new feed need not wait a minute for beat.
        if any(feed.kind == jma_atom.KIND for feed in feeds):
            spawn(asyncio.to_thread(_ask_for_a_poll))

    def apply_polls(polls: dict[int, Poll]) -> None:
        manager.polls = polls

    def apply_named_areas(codes: frozenset[str]) -> None:
        manager.sites_without_area_name = lambda: _count_sites_outside(node.engine.fleet, codes)

    follow = node.configuration.follow
    follow(Section("feeds", [Feed], _load_feeds, lambda rows: [FeedSpec(**row) for row in rows], apply_feeds))
    follow(Section("feed-polls", [FeedPoll], _load_polls, _build_polls, apply_polls, Level.DEGRADED))
    follow(
        Section(
            "named-areas", REFERENCE_MODELS, _load_named_areas, frozenset, apply_named_areas, Level.DEGRADED
        )
    )
    node.pipeline.on_arrival.append(manager.note_arrival)
    node.pipeline.on_recovery.append(manager.unreadable.note_arrival)
    node.checks.append(manager.checks)
    node.loops += [manager.run, side_job(manager.forecast_feeds.keep_saved)]


def _load_feeds() -> list[dict[str, Any]]:
    return [asdict(feed.spec()) for feed in Feed.objects.filter(enabled=True)]


def _load_polls() -> list[Any]:
    return [
        [poll.pk, poll.ended_at.timestamp(), poll.since.timestamp(), poll.error]
        for poll in FeedPoll.objects.order_by("pk")
        if poll.ended_at and poll.since
    ]


def _build_polls(rows: list[Any]) -> dict[int, Poll]:
    return {id: Poll(at, since, error and Text(*error)) for id, at, since, error in rows}


def _load_named_areas() -> list[str]:
    return sorted({*listed_areas(), *AreaName.objects.values_list("code", flat=True)})


@lru_cache(maxsize=1)
def _count_sites_outside(fleet: Fleet, codes: frozenset[str]) -> int:
    return sum(1 for site in fleet.sites if site.area_code and site.area_code not in codes)


def _ask_for_a_poll() -> None:
    with suppress(OperationalError):
        poll_atom_feeds.apply_async(expires=60)


def _store_stations(realtime: bool, rows: Sequence[StationRow], source: str) -> None:
    kind = Kind.REALTIME_STATIONS if realtime else Kind.INTENSITY_STATIONS
    stations = (StationSpec(*row) for row in rows)
    try:
        save_stations(kind, [station for station in stations if not station.fault(kind)], source)
    finally:
        connection.close()
