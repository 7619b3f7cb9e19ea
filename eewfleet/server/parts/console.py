"""The fleet console, and what comes back from the displays."""

from django.urls import re_path

from alerts.console.answers import Answers
from alerts.console.confirmations import Confirmations
from alerts.console.consumers import ConsoleConsumer, ConsoleGate
from alerts.console.earthquakes import Earthquakes
from alerts.console.last_events import LastEvents
from alerts.console.presence import TICK_S, Presence
from alerts.console.presence_log import PresenceLog
from alerts.console.records import SiteRecords
from alerts.console.rows import Rows
from alerts.console.stream import FleetStream
from alerts.outputs.operator import OperatorDesk
from eewfleet.server.node import Node
from receivers.runtime.supervision import STALL_TICKS, every, side_job


def install(node: Node) -> None:
    hub, handlers = node.displays, node.display_gate.handlers
    presence = _install_presence(node)

    node.parts[SiteRecords] = records = SiteRecords(hub, node.peers, node.data_dir)
    node.configuration.follow(records.section)
    node.checks.append(records.file.checks)
    last_events = LastEvents(hub, records)
    hub.state_parts["last_event"] = last_events.describe
    answers = Answers(hub, records, last_events, node.journal)
    handlers["answer"] = answers.take_answer
    confirmations = Confirmations(hub, node.journal, node.peers)
    handlers["shown"] = confirmations.take_shown
    earthquakes = Earthquakes(hub)
    last_events.on_alert += [confirmations.note, earthquakes.note_alert]

    stream = FleetStream(hub, Rows(hub, presence, confirmations, answers), earthquakes)
    presence.on_change.append(stream.site_changed)
    confirmations.on_change.append(stream.site_changed)
    records.on_change.append(lambda record: stream.site_changed(record.code))
    hub.on_refresh.append(stream.sites_changed)

    def press(site_code: str, output_id: int, by: str) -> None:
        node.parts[OperatorDesk].press(site_code, output_id, by)

    gate = ConsoleGate(hub, node.sessions, node.configuration.catch_up, stream, answers, press)
    node.socket_routes.append(re_path(r"^ws/fleet/?$", ConsoleConsumer.as_asgi(gate=gate)))
    node.pipeline.watchers += [side_job(part.alerts_changed) for part in (confirmations, last_events)]
    # Without these the console would look calm.
    node.pipeline.watchers += [earthquakes.alerts_changed, stream.alerts_changed]
    node.loops += map(side_job, (records.merge_heard, records.keep_saved))
    node.loops += [
        side_job(loop, STALL_TICKS)
        for loop in (last_events.follow, confirmations.write_in_batches, stream.run)
    ]


def _install_presence(node: Node) -> Presence:
    gate = node.display_gate
    node.parts[Presence] = presence = Presence(node.displays, node.peers)
    log = PresenceLog(node.name, node.displays, node.journal)
    presence.on_sighting.append(log.note)
    gate.on_connect.append(presence.connected)
    gate.on_disconnect.append(presence.disconnected)
    gate.handlers["status"] = presence.take_status
    node.loops += [every(TICK_S, presence.update), side_job(log.follow, STALL_TICKS)]
    return presence
