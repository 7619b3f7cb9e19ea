"""Outputs that wait for a person's press."""

from typing import Any

from alerts.displays.consumers import DisplayConsumer, Kiosk
from alerts.outputs.driver import Shared
from alerts.outputs.rule import OutputSpec, Progress, key_of
from alerts.rules.alert import Alert


class OperatorDesk:
    """Used on the event loop."""

    def __init__(self, shared: Shared) -> None:
        self._shared = shared
        self._waiting: dict[str, dict[int, tuple[OutputSpec, list[Alert]]]] = {}

    def pending(self, site_code: str) -> list[dict[str, Any]]:
        return [
            {"output": output.id, "name": output.name, "event_id": alerts[0].event_id, "mode": alerts[0].mode}
            for output, alerts in self._waiting.get(site_code, {}).values()
        ]

    def press(self, site_code: str, output_id: int, by: str) -> None:
        """The caller has checked that this person may act at the site."""
        waiting = self._waiting.get(site_code, {})
        if type(output_id) is not int or output_id not in waiting:
            raise ValueError("no such output is waiting for a press at this site")
        output, alerts = waiting[output_id]
        self.show(output, [])
        for alert in alerts:
            self._shared.ledger.note(output.id, key_of(alert), Progress(pressed_until=alert.ends_at))
            self._shared.log.add(output, key_of(alert), "press", self._shared.hub.clock.now(), None, by)
        self._shared.review([output.id])

    async def press_from(self, display: DisplayConsumer, message: dict[str, Any]) -> None:
        holder = display.holder
        if holder is None or not display.may_act:
            raise ValueError("you may not operate this site's outputs")
        by = (
            f"kiosk:{holder.token_id} {holder.name}".strip()
            if isinstance(holder, Kiosk)
            else f"user:{holder.username}"
        )
        self.press(display.site_code, message.get("output", 0), by)

    def show(self, output: OutputSpec, alerts: list[Alert]) -> None:
        """Say for which alerts the output now waits."""
        waiting = self._waiting.setdefault(code := output.site_code, {})
        if not (alerts or waiting):
            return
        before = self.pending(code)
        if alerts:
            waiting[output.id] = output, alerts
        else:
            waiting.pop(output.id, None)
        if self.pending(code) != before:
            self._shared.hub.refresh([code])
