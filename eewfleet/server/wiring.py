"""What a server process is made of, in the order in which it is put together."""

from django.conf import settings

from alerts.console.answers import Answers
from alerts.console.confirmations import Confirmations
from alerts.console.consumers import ConsoleGate
from alerts.console.earthquakes import Earthquakes
from alerts.console.last_events import LastEvents
from alerts.console.presence import TICK_S, Presence
from alerts.console.presence_log import PresenceLog
from alerts.console.records import SiteRecords
from alerts.console.rows import Rows
from alerts.console.stream import FleetStream
from alerts.displays.kiosks import Kiosks
from alerts.displays.observations import Observations
from alerts.displays.sessions import RIGHTS_MODELS
from alerts.drills.notices import NoticeBoard
from alerts.drills.player import Player
from alerts.models import Drill
from alerts.outputs.operator import OperatorDesk
from alerts.outputs.switchboard import Switchboard
from eewfleet.archive.watch import LOOK_EVERY_S, HistoryWatch
from eewfleet.diagnosis.consumers import Metrics
from eewfleet.diagnosis.coverage import DisplayChecks
from eewfleet.diagnosis.monitor import Monitor
from eewfleet.diagnosis.notifier import Notifier
from eewfleet.diagnosis.probe import EVERY_S, Probe
from eewfleet.diagnosis.records import FaultLog, StretchLog
from eewfleet.diagnosis.roster import Roster
from eewfleet.diagnosis.services import ServiceChecks, StorageChecks
from eewfleet.server.fleet import FleetLoader
from eewfleet.server.node import Node
from forecasts.reference.for_feeds import named_areas_section, store_stations
from forecasts.sensors.readings import Sensors
from receivers.feeds.manager import FeedManager
from receivers.feeds.sections import feeds_section, polls_section
from receivers.ingest.gate import IngestGate
from receivers.ingest.watch import SenderWatch
from receivers.runtime.checks import Level
from receivers.runtime.supervision import STALL_TICKS, Job, every, side_job
from receivers.timekeeping.keeper import ADJUST_EVERY_S, Timekeeper
from receivers.timekeeping.link_test import LinkTestWatch


def wire(node: Node) -> None:
    """A step may use the parts of those before it. The pipeline tells its watchers in this order too."""
    wire_fleet(node)
    wire_feeds(node)
    wire_ingest(node)
    wire_sensors(node)
    wire_timekeeping(node)
    wire_outputs(node)
    wire_presence(node)
    wire_console(node)
    wire_displays(node)
    wire_drills(node)
    wire_diagnosis(node)


def wire_fleet(node: Node) -> None:
    loader = FleetLoader(node.pipeline, node.displays)
    node.configuration.follow(loader.section)
    node.checks.append(loader.checks)


def wire_feeds(node: Node) -> None:
    deliver, folder = node.pipeline.deliver, node.data_dir / "feeds"
    feeds = node.add(FeedManager(node.peers, deliver, node.journal.append, folder, store_stations))
    node.configuration.follow(feeds_section(feeds))
    node.configuration.follow(polls_section(feeds))
    node.configuration.follow(named_areas_section(feeds, lambda: node.engine.fleet.sites))
    node.pipeline.on_arrival.append(feeds.note_arrival)
    node.pipeline.on_recovery.append(feeds.unreadable.note_arrival)
    node.checks.append(feeds.checks)
    node.loops += [feeds.run, side_job(feeds.forecast_feeds.keep_saved)]


def wire_ingest(node: Node) -> None:
    gate = node.add(IngestGate(node.configuration.keyring("ingest-tokens"), node.pipeline.deliver))
    watch = node.add(SenderWatch(node.peers, gate.tokens, node.parts[FeedManager].warning_feeds))
    node.parts[FeedManager].has_sender = watch.has_sender
    node.configuration.follow(gate.section())
    node.pipeline.on_arrival.append(watch.note_arrival)
    node.checks.append(watch.checks)
    node.loops.append(every(1, watch.announce))


def wire_sensors(node: Node) -> None:
    tokens = node.configuration.keyring("sensors")
    sensors = node.add(Sensors(tokens, node.displays.site, node.pipeline.deliver, node.journal, node.peers))
    node.configuration.follow(sensors.section())
    node.pipeline.adapters.append(sensors.adapt)
    node.checks.append(sensors.checks)
    node.loops.append(sensors.run)


def wire_timekeeping(node: Node) -> None:
    feeds, alerting = node.parts[FeedManager], node.engine.places_with_alerts
    keeper = Timekeeper(
        node.clock, settings.NTP_SERVERS, feeds.clock_samples, alerting, feeds.forecast_sources
    )
    link_tests = LinkTestWatch(node.clock, feeds.expects_link_tests)
    node.add(keeper)
    node.pipeline.on_arrival += [keeper.note_arrival, link_tests.note_arrival]
    node.pipeline.on_recovery.append(keeper.recall)
    node.checks += [keeper.checks, link_tests.checks]
    node.loops += [keeper.ask_servers, every(ADJUST_EVERY_S, keeper.adjust, Level.UNABLE)]


def wire_outputs(node: Node) -> None:
    board = node.add(Switchboard(node.displays, node.peers, node.data_dir / "outputs", node.journal.append))
    desk = node.add(board.desk)
    for section in board.sections:
        node.configuration.follow(section)
    node.pipeline.watchers.append(board.watcher)
    node.displays.state_parts["pending_outputs"] = lambda site: desk.pending(site.code)
    node.display_gate.handlers["press"] = desk.press_from
    node.checks.append(board.checks)
    node.loops += board.loops


def wire_presence(node: Node) -> None:
    presence, gate = node.add(Presence(node.displays, node.peers)), node.display_gate
    log = PresenceLog(node.name, node.displays, node.journal)
    presence.on_sighting.append(log.note)
    gate.on_connect.append(presence.connected)
    gate.on_disconnect.append(presence.disconnected)
    gate.handlers["status"] = presence.take_status
    node.loops += [every(TICK_S, presence.update), side_job(log.follow, STALL_TICKS)]


def wire_console(node: Node) -> None:
    hub, handlers, presence = node.displays, node.display_gate.handlers, node.parts[Presence]
    records = node.add(SiteRecords(hub, node.peers, node.data_dir))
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
    press = node.parts[OperatorDesk].press
    node.add(ConsoleGate(hub, node.sessions, node.configuration.catch_up, stream, answers, press))

    node.pipeline.watchers += [side_job(part.alerts_changed) for part in (confirmations, last_events)]
    # Without these the console would look calm.
    node.pipeline.watchers += [earthquakes.alerts_changed, stream.alerts_changed]
    node.loops += map(side_job, (records.merge_heard, records.keep_saved))
    for loop in (last_events.follow, confirmations.write_in_batches, stream.run):
        node.loops.append(side_job(loop, STALL_TICKS))


def wire_displays(node: Node) -> None:
    kiosks = node.add(Kiosks(node.display_gate, node.parts[Presence].replace_kiosks))
    observations = Observations(node.displays)
    for section in (*kiosks.sections, observations.section):
        node.configuration.follow(section)
    node.configuration.on_change(RIGHTS_MODELS, node.sessions.doubt)
    node.displays.state_parts |= {"page": kiosks.describe, "observed": observations.describe}
    node.loops += map(side_job, (node.sessions.recheck_when_in_doubt, observations.keep_displays_current))


def wire_drills(node: Node) -> None:
    player, board = Player(node.displays, node.pipeline.deliver), NoticeBoard(node.displays)
    node.configuration.on_change([Drill], player.drills_changed)
    node.configuration.follow(board.section)
    node.displays.state_parts["notices"] = board.describe
    node.display_gate.handlers["opt_in"] = board.take_opt_in
    node.loops += map(side_job, (player.follow_agenda, player.play))
    node.loops += map(side_job, (board.keep_displays_current, board.save_answers))


def wire_diagnosis(node: Node) -> None:
    monitor = node.add(Monitor(node.checks, node.displays))
    probe = node.add(Probe(node.displays, lambda: node.adopt))
    history = node.add(HistoryWatch(node.journal))
    storage = node.add(StorageChecks(node.journal, node.shipper, history))
    notifier = node.add(Notifier(node.data_dir, node.peers))
    services, displays = ServiceChecks(node.configuration, node.peers), DisplayChecks(node.parts[Presence])
    node.checks += [
        each.checks for each in (services, storage, probe, Roster(node.peers), displays, notifier)
    ]
    node.configuration.follow(storage.section())
    node.configuration.follow(notifier.section())
    node.pipeline.on_arrival.append(side_job(node.add(Metrics(node)).note_arrival))

    logs = [log(node.name, node.clock, node.journal) for log in (FaultLog, StretchLog)]
    monitor.on_round += [node.supervision.guard(side_job(each.note)) for each in (*logs, notifier)]
    node.loops += [
        Job(monitor.run, stall_ticks=STALL_TICKS),
        Job(probe.run, stall_ticks=EVERY_S + STALL_TICKS),
        every(LOOK_EVERY_S, history.look),
        side_job(notifier.log.run),
    ]
