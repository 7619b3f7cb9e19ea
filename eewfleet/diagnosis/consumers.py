"""/healthz, /readyz and /metrics. They need no login, so they name no site and no cause."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import Metric

from eewfleet.diagnosis.monitor import Monitor
from eewfleet.diagnosis.probe import CODE, Probe
from eewfleet.diagnosis.services import StorageChecks
from eewfleet.server.node import Node
from receivers.delivery import Arrival, Receipt, Status
from receivers.feeds.manager import FeedManager
from receivers.runtime.checks import Level
from receivers.runtime.endpoints import AlertPathEndpoint


def _worst_by_kind(monitor: Monitor) -> dict[str, Level]:
    return {check.kind: check.level for check in reversed(monitor.checks)}


class LivenessEndpoint(AlertPathEndpoint):
    async def handle(self, body: bytes) -> None:
        await self.send_json(200, {"status": "ok"})


class ReadinessEndpoint(AlertPathEndpoint):
    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor

    async def handle(self, body: bytes) -> None:
        level = self._monitor.level
        checks = {kind: worst.name.lower() for kind, worst in sorted(_worst_by_kind(self._monitor).items())}
        status = 503 if level is Level.UNABLE else 200
        await self.send_json(status, {"status": level.name.lower(), "checks": checks})


class MetricsEndpoint(AlertPathEndpoint):
    def __init__(self, metrics: "Metrics") -> None:
        self._registry = metrics.registry

    async def handle(self, body: bytes) -> None:
        headers = [(b"Content-Type", CONTENT_TYPE_LATEST.encode())]
        await self.send_response(200, generate_latest(self._registry), headers=headers)


class Metrics:
    """They are of the whole process, so this takes the node."""

    def __init__(self, node: Node) -> None:
        self.registry = CollectorRegistry()
        self._node = node
        self._telegrams = Counter(dict.fromkeys(Status, 0))
        ProcessCollector(registry=self.registry)
        self.registry.register(self)

    def note_arrival(self, arrival: Arrival, receipt: Receipt) -> None:
        self._telegrams[receipt.status] += not arrival.relayed

    def collect(self) -> Iterator[Metric]:
        node, monitor = self._node, self._node.parts[Monitor]
        sockets = sum(len(each) for code, each in node.displays.displays.items() if code != CODE)
        backlog = node.shipper.backlog_bytes()
        for name, text, value in (
            ("ready", "1 while this process can alert", monitor.level is not Level.UNABLE),
            ("sites", "Active sites", len(node.engine.fleet.sites)),
            ("sites_alerting", "Sites with something on screen", len(node.engine.places_with_alerts())),
            ("display_sockets", "Displays connected to this process", sockets),
            ("peers", "Other server processes that are heard", len(node.peers.others())),
            ("clock_offset_seconds", "What is added to this machine's time", node.clock.offset_s),
            ("journal_backlog_bytes", "Journal that is not yet in the database", backlog),
            ("disk_free_bytes", "Free space of the data folder", node.parts[StorageChecks].free_bytes()),
            ("probe_seconds", "The last self-test, telegram to socket", node.parts[Probe].latency_s),
        ):
            if value is not None:
                yield _metric(name, text, "", {"": value})

        levels = _worst_by_kind(monitor)
        faults = Counter(check.kind for check in monitor.checks if check.level)
        yield _metric("check_level", "0 well, 1 degraded, 2 unreliable, 3 unable", "kind", levels)
        yield _metric("faults", "Checks at fault", "kind", {kind: faults[kind] for kind in levels})
        yield _metric("telegrams_total", "Telegrams by their answer", "status", self._telegrams)
        feeds = node.parts[FeedManager].statuses()
        delays = {feed.name: feed.last_delay_s for feed in feeds if feed.last_delay_s is not None}
        yield _metric("feed_up", "1 while connected", "feed", {feed.name: feed.up for feed in feeds})
        yield _metric("feed_delay_seconds", "Issue to arrival, of the last report", "feed", delays)
        yield _metric("feed_missed_total", "Reports not brought", "feed", {f.name: f.missed for f in feeds})


def _metric(name: str, text: str, label: str, values: Mapping[Any, float]) -> Metric:
    family = name.removesuffix("_total")
    metric = Metric(f"eewfleet_{family}", text, "gauge" if family == name else "counter")
    for key, value in values.items():
        metric.add_sample(f"eewfleet_{name}", {label: str(key)} if label else {}, float(value))
    return metric
