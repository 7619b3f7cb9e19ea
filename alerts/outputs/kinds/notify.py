"""E-mail, chat and push messages for people."""

from collections.abc import Sequence

from alerts.outputs import apprise_send
from alerts.outputs.kinds.device import DeviceError, Messenger, Target
from alerts.outputs.kinds.network import Endpoint, in_own_thread
from alerts.outputs.messages import Message
from alerts.outputs.wording import bilingual_text


class Notify(Messenger):
    parallel = 3
    digest_pause_s = 2
    probe_every_s = 300

    @staticmethod
    def locate(url: str) -> Target:
        return Target(url, "", apprise_send.check_url(url))

    def __init__(self, url: str) -> None:
        self._url = url

    async def send(self, channel: str, messages: Sequence[Message], now: float) -> None:
        life_s = min(message.expires_at for message in messages) - now
        timeout_s = min(apprise_send.TIMEOUT_S, max(life_s, 1))
        try:
            await in_own_thread(
                lambda: apprise_send.send(self._url, *bilingual_text(messages, now), timeout_s)
            )
        except apprise_send.NotSent as error:
            raise DeviceError(str(error)) from None

    async def probe(self) -> bool:
        server = await in_own_thread(lambda: apprise_send.mail_server(self._url))
        if server:
            await Endpoint(*server).knock()
        return server is not None

    async def close(self) -> None:
        """Apprise connects for each message."""
