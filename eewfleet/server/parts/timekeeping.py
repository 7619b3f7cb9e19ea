"""The clock, and JMA's hourly link test."""

from django.conf import settings

from eewfleet.server.node import Node
from receivers.feeds.manager import FeedManager
from receivers.feeds.spec import SOURCE_PREFIX
from receivers.link_test import LinkTestWatch
from receivers.timekeeping import Timekeeper

#: The kinds of feed that bring JMA's hourly link test.
_BRING_LINK_TESTS = ("dmdata", "jma_socket")


def install(node: Node) -> None:
    def expects_link_tests() -> bool:
        return any(
            feed.warns and feed.kind in _BRING_LINK_TESTS for feed in node.parts[FeedManager].statuses()
        )

    def forecast_feeds() -> set[str]:
        return {
            SOURCE_PREFIX + feed.name for feed in node.parts[FeedManager].statuses() if feed.brings_forecasts
        }

    timekeeper = Timekeeper(
        node.clock,
        settings.NTP_SERVERS,
        lambda: node.parts[FeedManager].clock_samples(),
        lambda: bool(node.engine.places_with_alerts()),
        forecast_feeds,
    )
    link_tests = LinkTestWatch(node.clock, expects_link_tests)
    node.pipeline.on_arrival += [timekeeper.note_arrival, link_tests.note_arrival]
    node.pipeline.on_recovery.append(timekeeper.recall)
    node.checks += [timekeeper.checks, link_tests.checks]
    node.loops += [timekeeper.ask_servers, timekeeper.keep_time]
