"""What is still to be told once an alert has left the screen: its cancellation, or the observed intensity."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from alerts.outputs.ledger import PROGRESS_MEMORY_S
from alerts.outputs.messages import Message, observed_class
from alerts.outputs.rule import CANCELLED, EventKey, OutputSpec, Progress, key_of
from alerts.rules.alert import Alert, Stage
from forecasts.sites.spec import SiteSpec
from receivers.reports import Mode

#: For how long a follow-up is tried.
LIFE_S = 900

#: By site code and the event id that its recipients were told. None where nothing stands.
Observations = dict[str, dict[str, dict[str, Any] | None]]


class _Sighting(NamedTuple):
    #: None once it has been withdrawn.
    observed: dict[str, Any] | None
    since: float


class FollowUps:
    def __init__(self) -> None:
        self.observations: Observations = {}
        self._sightings: dict[str, dict[str, _Sighting]] = {}
        self._cancellations: dict[str, dict[EventKey, Alert]] = {}

    def past_cancellations(self, site_code: str, on_screen: Sequence[Alert], now: float) -> list[Alert]:
        """Those who were told to take cover must hear of it, though their server was away for a while."""
        known = self._cancellations.pop(site_code, {})
        known |= {key_of(alert): alert for alert in on_screen if alert.stage == Stage.CANCELLED}
        if known := {key: alert for key, alert in known.items() if now < alert.started_at + LIFE_S}:
            self._cancellations[site_code] = known
        shown = set(map(key_of, on_screen))
        return [alert for key, alert in known.items() if key not in shown]

    def due(
        self, output: OutputSpec, site: SiteSpec, by_event: Mapping[EventKey, Progress], now: float
    ) -> list[Message]:
        followed = []
        for event_id, sighting in self._look(site.code, now).items():
            progress = by_event.get(event := (Mode.REAL.value, event_id))
            if progress and progress.attempted_at and progress.reached[0] != CANCELLED:
                followed.append((event, progress, sighting))
        # One earthquake may have alerted under several ids. It is followed up under one, and stays with it.
        followed.sort(key=lambda each: (-each[1].observed[0], each[0]))
        messages, earthquakes = [], set()
        for event, progress, (observed, since) in followed:
            if (earthquake := observed["event_id"] if observed else event) in earthquakes:
                continue
            earthquakes.add(earthquake)
            told_at, told = progress.observed
            # What a peer told after this process saw its own value is the newer.
            if observed_class(observed) != told and told_at < since and now < since + LIFE_S:
                kind = "withdrawal" if observed is None else "correction" if told else "observed"
                messages.append(
                    Message(kind, output, site, event, since + LIFE_S, progress, observed=observed)
                )
        return messages

    def _look(self, site_code: str, now: float) -> dict[str, _Sighting]:
        """Only a value that was seen here can be withdrawn: a snapshot may be older than what was told."""
        before, sightings = self._sightings.pop(site_code, {}), {}
        observations = self.observations.get(site_code, {})
        for event_id, earlier in before.items():
            # It drops out for a moment while its event is compared anew.
            if event_id not in observations and now < earlier.since + PROGRESS_MEMORY_S:
                sightings[event_id] = earlier
        for event_id, observed in observations.items():
            if observed or event_id in before:
                seen, since = before.get(event_id, (None, now))
                is_same = observed_class(seen) == observed_class(observed)
                sightings[event_id] = _Sighting(observed, since if is_same else now)
        if sightings:
            self._sightings[site_code] = sightings
        return sightings
