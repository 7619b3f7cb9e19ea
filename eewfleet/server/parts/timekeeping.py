"""The clock, and JMA's hourly link test."""

import time

from django.conf import settings

from eewfleet.server.node import Node
from receivers.feeds.manager import FeedManager
from receivers.feeds.spec import SOURCE_PREFIX
from receivers.link_test import LinkTestWatch
from receivers.timekeeping import Timekeeper

#: The kinds of feed that bring JMA's hourly link test.
_BRING_LINK_TESTS = ("dmdata", "jma_socket")
#: These are asked, on connecting, for what came while we were away, and answer within this time.
_CATCH_UP_S = {"wolfx": 3, "p2pquake": 3}


def install(node: Node) -> None:
    def expects_link_tests() -> bool:
        return any(
            feed.warns and feed.kind in _BRING_LINK_TESTS for feed in node.parts[FeedManager].statuses()
        )

    def is_catching_up(source: str) -> bool:
        return source.startswith(SOURCE_PREFIX) and any(
            SOURCE_PREFIX + feed.name == source
            and feed.kind in _CATCH_UP_S
            and (not feed.up or time.time() - (feed.since or 0) < _CATCH_UP_S[feed.kind])
            for feed in node.parts[FeedManager].statuses()
        )

    def has_other_feed(source: str) -> bool:
        # P2PQuake brings no forecasts.
        return any(
            feed.up and feed.warns and feed.kind != "p2pquake" and SOURCE_PREFIX + feed.name != source
            for feed in node.parts[FeedManager].statuses()
        )

    timekeeper = Timekeeper(
        node.clock,
        settings.NTP_SERVERS,
        lambda: node.parts[FeedManager].clock_samples(),
        lambda: bool(node.engine.places_with_alerts()),
        has_other_feed,
    )
    node.pipeline.is_catching_up = is_catching_up
    link_tests = LinkTestWatch(node.clock, expects_link_tests)
    node.pipeline.on_arrival += [timekeeper.note_arrival, link_tests.note_arrival]
    node.checks += [timekeeper.checks, link_tests.checks]
    node.loops += [timekeeper.ask_servers, timekeeper.keep_time]
