"""Self-diagnosis: what is checked, and who is told."""

from django.urls import re_path

from alerts.console.presence import Presence
from eewfleet.archive.watch import HistoryWatch
from eewfleet.diagnosis.consumers import LivenessEndpoint, Metrics, MetricsEndpoint, ReadinessEndpoint
from eewfleet.diagnosis.coverage import DisplayChecks
from eewfleet.diagnosis.monitor import Monitor
from eewfleet.diagnosis.notifier import Notifier
from eewfleet.diagnosis.probe import CODE, EVERY_S, Probe
from eewfleet.diagnosis.records import FaultLog, StretchLog
from eewfleet.diagnosis.roster import Roster
from eewfleet.diagnosis.services import ServiceChecks, StorageChecks
from eewfleet.server.node import Node
from receivers.runtime.supervision import STALL_TICKS, Job, side_job


def install(node: Node) -> None:
    node.parts[Monitor] = monitor = Monitor(node.checks, node.displays)
    node.parts[Probe] = probe = Probe(node.displays, lambda: node.adopt)
    node.parts[HistoryWatch] = history = HistoryWatch(node.journal)
    node.parts[StorageChecks] = storage = StorageChecks(node.journal, node.shipper, history)
    node.parts[Notifier] = notifier = Notifier(node.data_dir, node.peers)
    services, displays = ServiceChecks(node.configuration, node.peers), DisplayChecks(node.parts[Presence])
    node.checks += [
        each.checks for each in (services, storage, probe, Roster(node.peers), displays, notifier)
    ]
    node.configuration.follow(storage.section())
    node.configuration.follow(notifier.section())
    logs = [log(node.name, node.clock, node.journal) for log in (FaultLog, StretchLog)]
    monitor.on_round += [node.supervision.guard(side_job(each.note)) for each in (*logs, notifier)]
    node.loops += [
        Job(monitor.run, stall_ticks=STALL_TICKS),
        Job(probe.run, stall_ticks=EVERY_S + STALL_TICKS),
        side_job(history.run),
        side_job(notifier.log.run),
    ]
    metrics = Metrics(node)
    node.pipeline.on_arrival.append(side_job(metrics.note_arrival))
    node.socket_routes.append(re_path(r"^ws/probe/$", probe.socket_application, {"code": CODE}))
    node.http_routes += [
        re_path(r"^healthz/?$", LivenessEndpoint.as_asgi()),
        re_path(r"^readyz/?$", ReadinessEndpoint.as_asgi(monitor=monitor)),
        re_path(r"^metrics/?$", MetricsEndpoint.as_asgi(metrics=metrics)),
    ]
