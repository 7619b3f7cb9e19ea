"""The feeds, which start and stop as admins configure them."""

from eewfleet.server.node import Node
from forecasts.reference.for_feeds import named_areas_section, store_stations
from receivers.feeds.manager import FeedManager
from receivers.feeds.sections import feeds_section, polls_section
from receivers.runtime.supervision import side_job


def install(node: Node) -> None:
    feeds = node.parts[FeedManager] = FeedManager(
        node.peers, node.pipeline.deliver, node.journal.append, node.data_dir / "feeds", store_stations
    )
    node.configuration.follow(feeds_section(feeds))
    node.configuration.follow(polls_section(feeds))
    node.configuration.follow(named_areas_section(feeds, lambda: node.engine.fleet.sites))
    node.pipeline.on_arrival.append(feeds.note_arrival)
    node.pipeline.on_recovery.append(feeds.unreadable.note_arrival)
    node.checks.append(feeds.checks)
    node.loops += [feeds.run, side_job(feeds.forecast_feeds.keep_saved)]
