"""Self-diagnosis: what is checked, and who is told."""

from django.urls import re_path

from alerts.console.presence import Presence
from eewfleet.diagnosis.availability import StretchLog
from eewfleet.diagnosis.consumers import Metrics, MetricsEndpoint, ReadinessEndpoint
from eewfleet.diagnosis.coverage import DisplayChecks
from eewfleet.diagnosis.fault_log import FaultLog
from eewfleet.diagnosis.monitor import Monitor
from eewfleet.diagnosis.notifier import Notifier
from eewfleet.diagnosis.probe import CODE, EVERY_S, Probe
from eewfleet.diagnosis.roster import Roster
from eewfleet.diagnosis.services import Services
from eewfleet.server.node import Node
from receivers.models import RecoveredRecord, UnarchivedRecord
from receivers.runtime.checks import Level
from receivers.runtime.configuration import Section
from receivers.runtime.supervision import STALL_TICKS, Job, side_job


def install(node: Node) -> None:
    node.parts[Monitor] = monitor = Monitor(node.checks, node.displays)
    services, probe = Services(node), Probe(node)
    roster = Roster(node.peers)
    node.checks += [services.checks, probe.checks, roster.checks, DisplayChecks(node.parts[Presence]).checks]
    node.loops += [
        Job(monitor.run, stall_ticks=STALL_TICKS),
        Job(probe.run, stall_ticks=EVERY_S + STALL_TICKS),
    ]
    node.socket_routes.append(re_path(r"^ws/probe/$", probe.socket_application(), {"code": CODE}))

    def count_unarchived(count: int) -> None:
        services.unarchived = count

    tables, count = [UnarchivedRecord, RecoveredRecord], UnarchivedRecord.waiting().count
    node.configuration.follow(Section("unarchived", tables, count, int, count_unarchived, Level.DEGRADED))
    node.parts[Notifier] = notifier = Notifier(node.data_dir, node.peers)
    node.configuration.follow(notifier.section())
    node.checks.append(notifier.checks)
    node.loops.append(side_job(notifier.log.run))
    listeners = FaultLog(node).note, StretchLog(node).note, notifier.note
    monitor.on_round += [node.supervision.guard(side_job(listener)) for listener in listeners]

    metrics = Metrics(node, monitor, services, probe)
    node.pipeline.on_arrival.append(side_job(metrics.note_arrival))
    node.http_routes += [
        re_path(r"^readyz/?$", ReadinessEndpoint.as_asgi(monitor=monitor)),
        re_path(r"^metrics/?$", MetricsEndpoint.as_asgi(metrics=metrics)),
    ]
