"""The observed intensity, told to those who were told of the alert."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from alerts.outputs.messages import Message, observed_class
from alerts.outputs.rule import CANCELLED, Course, EventKey
from alerts.outputs.spec import OutputSpec
from forecasts.sites.spec import SiteSpec
from receivers.reports import Mode

#: For how long a follow-up is tried.
LIFE_S = 900


class _Sighting(NamedTuple):
    #: None once it has been withdrawn.
    observed: dict[str, Any] | None
    since: float


class FollowUps:
    """A site's state has only its latest observation, so a withdrawal is told by its going away."""

    def __init__(self) -> None:
        self._sightings: dict[str, dict[str, _Sighting]] = {}

    def notice(self, site_code: str, observed: dict[str, Any] | None, now: float) -> None:
        observed = observed if observed and observed.get("intensity") else None
        sightings = self._sightings.setdefault(site_code, {})
        for event_id, (earlier, since) in list(sightings.items()):
            if observed and observed["event_id"] == event_id:
                continue
            if earlier and (observed is None or observed["at"] < earlier["at"]):
                sightings[event_id] = _Sighting(None, now)
            elif now - since > LIFE_S:
                del sightings[event_id]
        if observed:
            known = sightings.get(observed["event_id"])
            same = known and observed_class(known.observed) == observed_class(observed)
            sightings[observed["event_id"]] = _Sighting(observed, known.since if known and same else now)

    def due(
        self, output: OutputSpec, site: SiteSpec, courses: Mapping[EventKey, Course], now: float
    ) -> list[Message]:
        messages = []
        for event_id, (observed, since) in self._sightings.get(site.code, {}).items():
            event = Mode.REAL.value, event_id
            course = courses.get(event)
            if not course or not course.attempted_at or course.reached[0] == CANCELLED:
                continue
            told_at, told = course.observed
            # What a peer told after this process saw its own value is the newer.
            if observed_class(observed) != told and told_at < since and now < since + LIFE_S:
                kind = "withdrawal" if observed is None else "correction" if told else "observed"
                messages.append(Message(kind, output, site, event, since + LIFE_S, course, observed=observed))
        return messages
