"""What must hold in every run. docs/simulation.md states each, with its exemptions."""

from bisect import bisect_right
from collections import defaultdict
from itertools import pairwise
from math import inf

from eewfleet.server.node import journal_folder
from receivers.freshness import IN_TIME_S
from receivers.journal.segments import list_segments, read_records
from receivers.runtime.networks import SILENCE_S
from tests.simulation.database import DRILL_ID, OUTPUTS
from tests.simulation.schedule import HOLD_S, PLACES
from tests.simulation.world import NOTICE_S

SHOW_S = 1
#: Time enough to wait for two processes that are ahead in line, and for a retry.
ACT_S = 6
#: From an act until the other processes and the disk have been told of it.
TELL_S = 0.1
_REDIS_FAULTS = ("redis down", "redis lost", "losses", "delays")
_DEVICE_FAULTS = ("device refuses", "device hangs", "device mute")
_DISK_FAULTS = ("disk full", "disk failing", "disk slow")


def broken(world):
    """The name of each invariant that is broken, with the first case of it."""
    return {each.__name__: case for each in INVARIANTS if (case := next(each(world), None))}


def received_is_shown(world):
    for display in world.displays:
        for report in _real(world, display.site):
            for process in world.lives:
                at = process.received.get(report)
                if at is None or _at(display.servers, at) is not process:
                    continue
                world.totals["checked: a received report is shown"] += 1
                due = at + SHOW_S
                for spell in _spells(world, ["freeze"], [process.place], at, due):
                    due += spell.end - spell.start
                is_silent = not _has_shown(world, display, report, due) and _stays_able(world, display, at)
                if is_silent and not _is_known_silence(world, report):
                    yield f"{process} received {report} at {at:.3f}; the {display} is able without it"


def issued_is_shown(world):
    for display in world.displays:
        for report in _real(world, display.site):
            # A freeze is a new loss of ability, which the display has 15 s of its own to notice.
            due = report.at + NOTICE_S
            places = [server.place] if (server := _at(display.servers, due)) else []
            start = max([report.at, *(each.start for each in _spells(world, ["freeze"], places, due, due))])
            if _stays_able(world, display, report.at) and _stays_able(world, display, start):
                world.totals["checked: an issued report is shown"] += 1
                if not (
                    _has_shown(world, display, report, start + NOTICE_S) or _is_known_silence(world, report)
                ):
                    yield f"{report} was issued at {report.at:.3f}; the {display} is able without it"


def acts_at_least_once(world):
    for report in _real(world):
        until = min((each.at for each in _cancellations(world, report.event_id)), default=inf)
        able = [each for each in world.lives if _could_act(world, each, report, until)]
        for output, *_ in OUTPUTS if able and not report.cancels else ():
            world.totals["checked: an output acts"] += 1
            acts = [act for act in world.acts if (act.site, act.output) == (report.site, output)]
            if output == "message":
                has_acted = any(act.event == ("real", report.event_id) for act in acts)
            else:
                began_at = min(each.at for each in _real(world) if each.event_id == report.event_id)
                has_acted = any(act.what == "open" and act.at > began_at for act in acts)
                has_acted |= (report.site, output) in world.closed
            if not has_acted:
                yield f"{able[0]} had {report}, and {report.site} {output} never acted"


def acts_only_once(world):
    series = defaultdict(list)
    for act in world.acts:
        if act.what != "open":
            series[act.site, act.output, act.event, act.what].append(act)
    for (site, output, event, what), acts in series.items():
        world.totals["checked: an output acts only once"] += 1
        repeats = [(a, b) for a, b in pairwise(acts) if not _is_excused(world, a, b)]
        world.totals["repeats that a partition excuses"] += len(acts) - 1 - len(repeats)
        if repeats and len(repeats) >= (1 if event else _reasons_to_close(world, site, output)):
            first, second = repeats[-1]
            yield (
                f"{site} {output}: {what} by {first.process} at {first.at:.3f}, "
                f"and again by {second.process} at {second.at:.3f}"
            )


def no_contact_stays_closed(world):
    for site, output in sorted(world.closed):
        *_, closing = (act for act in world.acts if (act.site, act.output) == (site, output))
        releases = [closing._replace(at=world.now, process=each) for each in world.processes.values()]
        is_orphan = closing.process.place == world.given_up
        if is_orphan and all(_could_not_know(world, closing, release) for release in releases):
            world.totals["contacts left closed that no living process has heard of"] += 1
            continue
        yield f"{site} {output} is still closed at {world.now:.3f}"


def nothing_accepted_is_lost(world):
    for machine in world.machines.values():
        segments = list_segments(journal_folder(machine.folder))
        contents = [record.content for segment in segments for _, record in read_records(segment)]
        for report in machine.accepted:
            world.totals["checked: an accepted report is kept"] += 1
            if not any(report.telegram in content for content in contents):
                yield f"{report} was accepted on {machine.name}, and is not in its journal"
    for report, process in world.unspread():
        yield f"{report} was accepted, and never reached {process}"
    for report in _real(world):
        for state in _states(world, report.site):
            if report in state.process.inherited and state.sent_at < report.at + HOLD_S:
                world.totals["checked: an alert comes back after a restart"] += 1
                if not _shows(world, state, report):
                    yield f"{state.process} had restarted, and was without {report} at {state.sent_at:.3f}"


def cancelled_stays_cancelled(world):
    for report in _real(world):
        for state in _states(world, report.site) if report.cancels else ():
            if report in _known(state.process, state.sent_at):
                world.totals["checked: a state after a cancellation"] += 1
                if any(
                    each[:2] == ("real", report.event_id) and each.stage != "cancelled"
                    for each in state.alerts
                ):
                    yield f"{state.process} had {report}, and alerted at {state.sent_at:.3f}"
    for act in world.acts:
        if act.what not in ("open", "cancel") and _events_known(world, act) and not _live_events(world, act):
            yield f"{act.process} had the cancellation, and {act.site} {act.output} acted at {act.at:.3f}"


def a_drill_is_never_real(world):
    modes = {"replay": "training"}
    for site in PLACES:
        for state in _states(world, site):
            issued = [
                each for each in world.schedule.reports if each.site == site and each.at < state.sent_at
            ]
            events = {(modes.get(each.kind, each.kind), each.event_id, each.magnitude) for each in issued}
            for mode, event_id, _, magnitude in state.alerts:
                if (mode, event_id, magnitude) not in events and (mode, event_id) != ("training", DRILL_ID):
                    yield f"{state.process} showed {mode} event {event_id} at {state.sent_at:.3f}"
    for act in world.acts:
        if act.what != "open" and not _events_known(world, act):
            yield f"{act.site} {act.output} acted at {act.at:.3f} with no real alert"


def no_work_crashes(world):
    """A server whose work has crashed says "not able", which would satisfy the rest."""
    yield from world.errors


INVARIANTS = (
    received_is_shown,
    issued_is_shown,
    acts_at_least_once,
    acts_only_once,
    no_contact_stays_closed,
    nothing_accepted_is_lost,
    cancelled_stays_cancelled,
    a_drill_is_never_real,
    no_work_crashes,
)


def _real(world, site=None):
    return [each for each in world.schedule.reports if each.kind == "real" and site in (None, each.site)]


def _cancellations(world, event_id):
    return [each for each in _real(world) if each.cancels and each.event_id == event_id]


def _states(world, site):
    """Those that a site's displays were sent, and those with which processes started."""
    sent = [state for display in world.displays if display.site == site for state in display.states]
    return [*sent, *(each.recovered[site] for each in world.lives if each.recovered)]


def _at(changes, moment):
    return changes[bisect_right(changes, moment, key=lambda change: change[0]) - 1][1]


def _spells(world, kinds, targets, start, end):
    return [
        each
        for each in world.spells
        if each.kind in kinds and each.target in ("", *targets) and each.start <= end and each.end >= start
    ]


def _stays_able(world, display, start):
    return _at(display.ability, start) and not any(
        start < at <= start + NOTICE_S for at, _ in display.ability
    )


def _shows(world, state, report):
    """That report, or a later one of its event."""
    shown = [each for each in state.alerts if each[:2] == ("real", report.event_id)]
    if not shown:
        # A cancellation that comes first leaves nothing to show.
        known = _known(state.process, state.sent_at)
        return any(each in known for each in _cancellations(world, report.event_id))
    [alert] = shown
    is_alert = alert.stage == "alert" and not report.cancels and alert.magnitude >= report.magnitude
    return is_alert or alert.stage == "cancelled"


def _has_shown(world, display, report, due):
    states = [state for state in display.states if state.sent_at <= due]
    if any(_shows(world, state, report) for state in states):
        return True
    is_blank = not any(each[:2] == ("real", report.event_id) for each in states[-1].alerts)
    known = _known(states[-1].process, due)
    return is_blank and any(each in known for each in _cancellations(world, report.event_id))


def _is_known_silence(world, report):
    if report in world.seeming_old:
        world.totals["KNOWN SILENCE: a fast clock took a report that was sent again for an old one"] += 1
        return True
    if _is_left_behind(world, report):
        world.totals["KNOWN SILENCE: a sender left a report beyond a partition"] += 1
        return True
    return False


def _is_left_behind(world, report):
    """The sender was told that it was accepted, and then crossed a partition that the report could not."""
    due = report.at + NOTICE_S
    accepted_at = min(machine.accepted.get(report, inf) for machine in world.machines.values())
    if not (world.sender and _spells(world, _REDIS_FAULTS, world.schedule.places, report.at, accepted_at)):
        return False
    return any(
        accepted_at < at < due and report not in _known(process, due)
        for at, process in world.sender.connections
    )


def _known(process, moment):
    return [*process.inherited, *(report for report, at in process.received.items() if at < moment)]


def _events_known(world, act):
    """The real events that it could be for. A process may recover what was journalled and never answered."""
    issued = {("real", each.event_id) for each in _real(world, act.site) if each.at < act.at}
    return issued & {act.event} if act.event else issued


def _live_events(world, act):
    # A request may be on its way to the device as the cancellation comes.
    known = _known(act.process, act.at - TELL_S)
    return _events_known(world, act) - {(each.kind, each.event_id) for each in known if each.cancels}


def _could_act(world, process, report, until):
    """It had the report, and then for long enough was running while the alert ran and the devices worked."""
    if not world.schedule.has_ntp and process.machine.most_ahead_s > IN_TIME_S:
        return False
    if report in process.inherited:
        start, end = process.serving_at, report.at + HOLD_S
    elif report in process.received:
        start, end = process.received[report], process.received[report] + HOLD_S
    else:
        return False
    end = min(end, until, process.stopping_at, world.now)
    for spell in _spells(world, ("freeze", *_DEVICE_FAULTS), [process.place], start, end):
        if spell.start - start >= ACT_S:
            return True
        start = max(start, spell.end)
    return end - start >= ACT_S


def _reasons_to_close(world, site, output):
    """An earthquake each, and for a held contact a rise that comes so late that the alert starts anew."""
    reasons, first_at = 0, {}
    for report in _real(world, site):
        times = [each.received[report] for each in world.lives if report in each.received]
        if times and not report.cancels:
            is_late = max(times) > first_at.get(report.event_id, inf) + HOLD_S
            reasons += report.event_id not in first_at or (is_late and output == "held")
            first_at.setdefault(report.event_id, min(times))
    return reasons


def _is_excused(world, first, second):
    """A process that is cut off may come between them: it releases the contact, or takes it for its own."""
    requests = [each for each in (*world.acts, *world.idle_writes) if each[2:4] == first[2:4]]
    between = [each for each in requests if not first.event and first.at < each.at < second.at]
    return any(_could_not_know(world, first, each) for each in (*between, second))


def _could_not_know(world, first, second):
    """Whether something like a partition kept word of the first act from the process that repeated it."""
    one, other = first.process, second.process
    if _spells(world, ["device mute", "freeze"], [one.place], first.at, first.at + TELL_S):
        return True
    # Its time for the answer ran out while it was frozen.
    if _spells(world, ["freeze"], [one.place], first.at - TELL_S, first.at):
        return True
    if one is other:
        return False
    if one.ended_at < first.at + TELL_S:
        return True
    # No alert waits for a process to join the others.
    if second.at < other.serving_at + TELL_S:
        return True
    # A process that has been cut off is taken for dead until it is heard again.
    start, end, places = first.at - SILENCE_S, second.at, (one.place, other.place)
    if _spells(world, ["freeze"], places, start, end):
        return True
    if one.machine is other.machine:
        if one.ended_at < other.started_at:
            return bool(_spells(world, _DISK_FAULTS, [one.machine.name], start, end))
        if not _spells(world, ["local network down"], [one.machine.name], start, end):
            return False
    return one.ended_at < other.serving_at + TELL_S or bool(_spells(world, _REDIS_FAULTS, places, start, end))
