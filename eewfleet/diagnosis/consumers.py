"""/readyz and /metrics. They need no login, so they name no site and no cause."""

from collections import Counter
from collections.abc import Iterator

from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from eewfleet.diagnosis.monitor import Monitor
from eewfleet.diagnosis.probe import CODE, Probe
from eewfleet.diagnosis.services import Services
from eewfleet.server.node import Node
from receivers.delivery import Arrival, Receipt, Status
from receivers.feeds.manager import FeedManager
from receivers.runtime.checks import Check, Level
from receivers.runtime.endpoints import AlertPathEndpoint


def _worst_by_kind(checks: list[Check]) -> dict[str, Level]:
    return {check.kind: check.level for check in reversed(checks)}


class ReadinessEndpoint(AlertPathEndpoint):
    def __init__(self, monitor: Monitor) -> None:
        super().__init__()
        self._monitor = monitor

    async def handle(self, body: bytes) -> None:
        level = self._monitor.level
        checks = {
            kind: worst.name.lower() for kind, worst in sorted(_worst_by_kind(self._monitor.checks).items())
        }
        await self.send_json(
            503 if level is Level.UNABLE else 200, {"status": level.name.lower(), "checks": checks}
        )


class Metrics(Collector):
    def __init__(self, node: Node, monitor: Monitor, services: Services, probe: Probe) -> None:
        self.registry = CollectorRegistry()
        self._node = node
        self._monitor = monitor
        self._services = services
        self._probe = probe
        self._telegrams = Counter(dict.fromkeys(Status, 0))
        ProcessCollector(registry=self.registry)
        self.registry.register(self)

    def note_arrival(self, arrival: Arrival, receipt: Receipt) -> None:
        self._telegrams[receipt.status] += not arrival.relayed

    def collect(self) -> Iterator[Metric]:
        node, checks = self._node, self._monitor.checks
        for name, text, value in (
            ("ready", "1 while this process can alert", self._monitor.level is not Level.UNABLE),
            ("sites", "Active sites", len(node.engine.fleet.sites)),
            ("sites_alerting", "Sites with something on screen", len(node.engine.places_with_alerts())),
            (
                "display_sockets",
                "Displays connected to this process",
                sum(len(each) for code, each in node.displays.displays.items() if code != CODE),
            ),
            ("peers", "Other server processes that are heard", len(node.peers.others())),
            ("clock_offset_seconds", "What is added to this machine's time", node.clock.offset_s),
            (
                "journal_backlog_bytes",
                "Journal that is not yet in the database",
                node.shipper.backlog_bytes(),
            ),
            ("disk_free_bytes", "Free space of the data folder", self._services.free_bytes()),
            ("probe_seconds", "The last self-test, telegram to socket", self._probe.latency_s),
        ):
            if value is not None:
                yield GaugeMetricFamily(f"eewfleet_{name}", text, value)

        feeds = node.parts[FeedManager].statuses()
        faults = Counter(check.kind for check in checks if check.level)
        levels = _worst_by_kind(checks)
        delays = {feed.name: feed.last_delay_s for feed in feeds if feed.last_delay_s is not None}
        for family, name, text, label, values in (
            (GaugeMetricFamily, "check_level", "0 well, 1 degraded, 2 unreliable, 3 unable", "kind", levels),
            (GaugeMetricFamily, "faults", "Checks at fault", "kind", {kind: faults[kind] for kind in levels}),
            (CounterMetricFamily, "telegrams", "Telegrams by their answer", "status", self._telegrams),
            (
                GaugeMetricFamily,
                "feed_up",
                "1 while connected",
                "feed",
                {feed.name: feed.up for feed in feeds},
            ),
            (GaugeMetricFamily, "feed_delay_seconds", "Issue to arrival, of the last report", "feed", delays),
            (
                CounterMetricFamily,
                "feed_missed",
                "Reports not brought",
                "feed",
                {f.name: f.missed for f in feeds},
            ),
        ):
            metric = family(f"eewfleet_{name}", text, labels=[label])
            for key, number in values.items():
                metric.add_metric([str(key)], float(number))
            yield metric


class MetricsEndpoint(AlertPathEndpoint):
    def __init__(self, metrics: Metrics) -> None:
        super().__init__()
        self._metrics = metrics

    async def handle(self, body: bytes) -> None:
        headers = [(b"Content-Type", CONTENT_TYPE_LATEST.encode())]
        await self.send_response(200, generate_latest(self._metrics.registry), headers=headers)
