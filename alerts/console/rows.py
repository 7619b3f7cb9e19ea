"""One site as the console is told of it. See docs/console.md."""

import logging
from dataclasses import dataclass
from typing import Any

from alerts.console.answers import Answers
from alerts.console.confirmations import Confirmations
from alerts.console.presence import DisplayStatus, Presence
from alerts.displays.hub import DisplayHub
from alerts.displays.messages import alert_to_json, moment
from alerts.rules.alert import Alert
from forecasts.sites.spec import SiteSpec

logger = logging.getLogger(__name__)

_STATE_PARTS = ("last_event", "observed", "pending_outputs")
#: The rest is the same at every site, and goes with the earthquake.
_ALERT_KEYS = (
    "event_id",
    "mode",
    "stage",
    "intensity",
    "or_more",
    "arrival",
    "arrived",
    "basis",
    "long_period_class",
    "long_period_or_more",
    "warning",
    "low_accuracy",
)


@dataclass(frozen=True)
class Rows:
    hub: DisplayHub
    presence: Presence
    confirmations: Confirmations
    answers: Answers

    def bare(self, site: SiteSpec) -> dict[str, Any]:
        return {key: getattr(site, key) for key in ("code", "name", "group", "latitude", "longitude")}

    def of(self, site: SiteSpec, alerts: list[Alert]) -> dict[str, Any]:
        """Keys with nothing to say are left out."""
        row = {
            **self.bare(site),
            "alerts": [self._alert(site.code, alert) for alert in alerts],
            "displays": [_display(status) for status in self.presence.at(site.code)],
            "answers": self.answers.latest(site.code),
            **{key: self._part(key, site) for key in _STATE_PARTS},
        }
        return {key: value for key, value in row.items() if value not in (None, [])}

    def _alert(self, code: str, alert: Alert) -> dict[str, Any]:
        described = alert_to_json(alert)
        shown_by = self.confirmations.shown_by(code, alert)
        return {key: described[key] for key in _ALERT_KEYS} | {"shown_by": shown_by}

    def _part(self, key: str, site: SiteSpec) -> Any:
        part = self.hub.state_parts.get(key)
        try:
            return part and part(site)
        except Exception:
            # Whatever is wrong with a detail, the alerts are shown.
            logger.exception("The %s of site %s cannot be described", key, site.code)
            return None


def _display(status: DisplayStatus) -> dict[str, Any]:
    described = {key: getattr(status, key) for key in ("key", "name", "online", "sound", "faults")}
    return described | {"last_seen": status.last_seen and moment(status.last_seen)}
