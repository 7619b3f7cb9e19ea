"""Turns failures on a telegram's way, which are otherwise only logged, into health checks."""

import logging
from functools import partial

from eewfleet.server.pipeline import INTERNAL_ERROR, Pipeline
from eewfleet.server.relay import Relay
from receivers.delivery import Arrival, Receipt, Status
from receivers.formats import native
from receivers.reports import InvalidTelegram, Report
from receivers.runtime.supervision import Job, Supervision

logger = logging.getLogger(__name__)


def guard_pipeline(pipeline: Pipeline, supervision: Supervision) -> None:
    """Call it once every part has attached itself."""
    deciding = Job(pipeline.deliver)

    def note_arrival(arrival: Arrival, receipt: Receipt) -> None:
        if receipt.detail.startswith(INTERNAL_ERROR):
            supervision.note_failure(deciding)
        elif receipt.status is Status.ACCEPTED:
            supervision.note_success(deciding)

    pipeline.watchers[:] = map(supervision.guard, pipeline.watchers)
    pipeline.on_arrival[:] = [*map(supervision.guard, pipeline.on_arrival), note_arrival]
    pipeline.adapters[:] = [partial(_adapt, Job(adapter), supervision) for adapter in pipeline.adapters]


def relays_telegrams(relay: Relay, pipeline: Pipeline, supervision: Supervision) -> bool:
    return supervision.is_well(Job(relay.pass_on)) and not supervision.keeps_failing(Job(pipeline.deliver))


def _adapt(adapter: Job, supervision: Supervision, report: Report, now: float) -> Report:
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
