"""Turns failures on a telegram's way, which are otherwise only logged, into health checks."""

import logging
from functools import partial

from eewfleet.server.pipeline import INTERNAL_ERROR, Pipeline
from eewfleet.server.relay import Relay
from receivers.checks import Level
from receivers.delivery import Arrival, Receipt, Status
from receivers.formats import native
from receivers.peers import Peers
from receivers.reports import InvalidTelegram, Report
from receivers.supervision import Duty, Supervision

logger = logging.getLogger(__name__)

#: On the word of these messages, other processes count on this one's feeds and senders.
_PROMISES = ("feeds", "ingest.open")


def guard_pipeline(pipeline: Pipeline, supervision: Supervision) -> None:
    """Call it once every part has attached itself."""
    deciding = Duty(pipeline.deliver)

    def note_arrival(arrival: Arrival, receipt: Receipt) -> None:
        if receipt.detail.startswith(INTERNAL_ERROR):
            supervision.note_failure(deciding)
        elif receipt.status is Status.ACCEPTED:
            supervision.note_success(deciding)

    pipeline.watchers[:] = map(supervision.guard, pipeline.watchers)
    pipeline.on_arrival[:] = [*map(supervision.guard, pipeline.on_arrival), note_arrival]
    pipeline.adapters[:] = [partial(_adapt, Duty(adapter), supervision) for adapter in pipeline.adapters]


def keeps_losing_telegrams(pipeline: Pipeline, supervision: Supervision) -> bool:
    return supervision.keeps_failing(Duty(pipeline.deliver))


def guard_relay(relay: Relay, peers: Peers, pipeline: Pipeline, supervision: Supervision) -> None:
    def is_broken() -> bool:
        return not supervision.is_well(Duty(relay.pass_on)) or keeps_losing_telegrams(pipeline, supervision)

    def note(topic: str, is_handled: bool) -> None:
        level = Level.UNABLE if topic == "telegrams" else Level.DEGRADED
        duty = Duty(peers.run, level, title=f"peers' {topic}")
        (supervision.note_success if is_handled else supervision.note_failure)(duty)

    peers.on_handled.append(note)
    peers.withholds = lambda topic: topic in _PROMISES and is_broken()


def _adapt(adapter: Duty, supervision: Supervision, report: Report, now: float) -> Report:
    try:
        adapted: Report = adapter(report, now)
    except InvalidTelegram:
        raise
    except Exception:
        supervision.note_failure(adapter)
        # JMA's report stands as it came. A sensor's reading that nothing has borne out must not act.
        if report.format == native.FORMAT:
            raise
        logger.exception("%s has failed on the alert path", adapter.name)
        return report
    supervision.note_success(adapter)
    return adapted
