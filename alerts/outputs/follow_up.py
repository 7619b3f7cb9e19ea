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

    def notice(self, site_code: str, latest: dict[str, Any] | None, now: float) -> None:
        # The strongest keeps a main shock in view once an aftershock has become the latest.
        both = (latest, latest.get("strongest")) if latest else ()
        in_view = {observed["event_id"]: observed for observed in both if observed}
        sightings = self._sightings.setdefault(site_code, {})
        for event_id in sightings.keys() - in_view.keys():
            earlier, since = sightings[event_id]
            if earlier and (latest is None or latest["at"] < earlier["at"]):
                sightings[event_id] = _Sighting(None, now)
            elif now - since > LIFE_S:
                del sightings[event_id]
        for event_id, observed in in_view.items():
            earlier, since = sightings.get(event_id, (None, now))
            same = observed_class(earlier) == observed_class(observed)
            sightings[event_id] = _Sighting(observed, since if same else now)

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
