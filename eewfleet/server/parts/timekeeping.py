"""The clock, and JMA's hourly link test. It comes after the feeds."""

from django.conf import settings

from eewfleet.server.node import Node
from receivers.feeds.manager import FeedManager
from receivers.runtime.checks import Level
from receivers.runtime.supervision import every
from receivers.timekeeping.keeper import ADJUST_EVERY_S, Timekeeper
from receivers.timekeeping.link_test import LinkTestWatch


def install(node: Node) -> None:
    feeds, alerting = node.parts[FeedManager], node.engine.places_with_alerts
    keeper = node.parts[Timekeeper] = Timekeeper(
        node.clock, settings.NTP_SERVERS, feeds.clock_samples, alerting, feeds.forecast_sources
    )
    link_tests = LinkTestWatch(node.clock, feeds.expects_link_tests)
    node.pipeline.on_arrival += [keeper.note_arrival, link_tests.note_arrival]
    node.pipeline.on_recovery.append(keeper.recall)
    node.checks += [keeper.checks, link_tests.checks]
    node.loops += [keeper.ask_servers, every(ADJUST_EVERY_S, keeper.adjust, Level.UNABLE)]
