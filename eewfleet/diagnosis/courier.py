"""Sends one contact's news, so that an address that fails does not make the others get it again."""

from alerts.outputs.apprise_send import NotSent
from eewfleet.diagnosis.contacts import MAX_LINES, ContactSpec, send_news
from eewfleet.diagnosis.tracker import News


class PartlySent(NotSent):
    """Some addresses have the news, and the courier keeps it for the rest."""


class Courier:
    def __init__(self) -> None:
        self.owed: list[News] = []
        self._reached: set[str] = set()

    def send(self, contact: ContactSpec, news: list[News], worst: News | None) -> None:
        """What is owed goes first. Blocks, and raises NotSent."""
        if self.owed:
            try:
                send_news(contact, self.owed, worst, self._reached)
                self.owed = []
            except NotSent:
                if not news:
                    raise
        if news:
            self._send_fresh(contact, news, worst)

    def _send_fresh(self, contact: ContactSpec, news: list[News], worst: News | None) -> None:
        reached: set[str] = set()
        try:
            send_news(contact, news, worst, reached)
        except NotSent as error:
            if not reached:
                raise
            self._reached = reached & self._reached if self.owed else reached
            self.owed = [*self.owed, *news][-MAX_LINES:]
            raise PartlySent(str(error)) from None
        # Older news after this would read as the latest.
        self.owed = []
