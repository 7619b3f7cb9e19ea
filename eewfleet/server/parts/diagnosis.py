"""Self-diagnosis: what is checked, and who is told."""

from typing import Any

from django.urls import re_path

from alerts.console.presence import Presence
from eewfleet.diagnosis.availability import StretchLog
from eewfleet.diagnosis.contacts import ContactSpec
from eewfleet.diagnosis.coverage import DisplayChecks
from eewfleet.diagnosis.endpoints import Metrics, MetricsEndpoint, ReadinessEndpoint
from eewfleet.diagnosis.fault_log import FaultLog
from eewfleet.diagnosis.monitor import Monitor
from eewfleet.diagnosis.notifier import Notifier
from eewfleet.diagnosis.probe import Probe
from eewfleet.diagnosis.services import Services
from eewfleet.models import Contact
from eewfleet.server.configuration import Section
from eewfleet.server.node import Node
from receivers.models import RecoveredRecord, UnarchivedRecord


def install(node: Node) -> None:
    node.parts[Monitor] = monitor = Monitor(node.checks, node.displays)
    services, probe = Services(node), Probe(node)
    node.checks += [services.checks, probe.checks, DisplayChecks(node.parts[Presence]).checks]
    node.loops += [monitor.run, probe.run]
    node.socket_routes.append(re_path(r"^ws/probe/(?P<code>probe)/$", probe.socket_application()))

    def count_unarchived(count: int) -> None:
        services.unarchived = count

    tables, count = [UnarchivedRecord, RecoveredRecord], UnarchivedRecord.waiting().count
    node.configuration.follow(Section("unarchived", tables, count, int, count_unarchived))
    monitor.on_round += [FaultLog(node).note, StretchLog(node).note, _notifier(node).note]

    metrics = Metrics(node, monitor, services, probe)
    node.pipeline.on_arrival.append(metrics.note_arrival)
    node.http_routes += [
        re_path(r"^readyz/?$", ReadinessEndpoint.as_asgi(monitor=monitor)),
        re_path(r"^metrics/?$", MetricsEndpoint.as_asgi(metrics=metrics)),
    ]


def _notifier(node: Node) -> Notifier:
    notifier = Notifier(node.data_dir, node.peers, node.clock)

    def load() -> list[Any]:
        return list(Contact.objects.filter(enabled=True).order_by("id").values_list(*ContactSpec._fields))

    def apply(rows: list[Any]) -> None:
        notifier.contacts = [ContactSpec(*row) for row in rows]

    node.configuration.follow(Section("contacts", [Contact], load, list, apply))
    node.checks.append(notifier.checks)
    return notifier
