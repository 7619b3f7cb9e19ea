"""E-mail, chat and push messages for people."""

import threading
from collections.abc import Sequence
from typing import NamedTuple

from alerts.outputs import apprise_send
from alerts.outputs.kinds.device import DeviceError, Messenger, Target
from alerts.outputs.kinds.network import Endpoint, in_own_thread
from alerts.outputs.messages import Message
from alerts.outputs.wording import bilingual_text
from receivers.runtime.language import Text


class _Sent(NamedTuple):
    expires_at: float
    reached: set[str]


class Notify(Messenger):
    label = Text("メール・チャット (Apprise)", "E-mail or chat (Apprise)")
    example_urls = ["mailtos://USER:PASSWORD@smtp.example?to=safety@example.com"]
    parallel = 3
    digest_pause_s = 2
    probe_every_s = 300
    #: One send may go to many recipients in turn.
    call_limit_s = 120

    @staticmethod
    def locate(url: str) -> Target:
        return Target(url, "", apprise_send.check_url(url))

    def __init__(self, url: str) -> None:
        self._url = url
        #: By a message's id, so that one bad address does not repeat it to all the others.
        self._partly_sent: dict[str, _Sent] = {}

    async def send(self, channel: str, messages: Sequence[Message], now: float) -> None:
        life_s = min(message.expires_at for message in messages) - now
        timeout_s = min(apprise_send.TIMEOUT_S, max(life_s, 1))
        self._partly_sent = {key: sent for key, sent in self._partly_sent.items() if sent.expires_at > now}
        sent = [self._partly_sent.setdefault(m.id, _Sent(m.expires_at, set())) for m in messages]
        reached = set.intersection(*(each.reached for each in sent))
        given_up = threading.Event()

        def submit() -> None:
            title, body = bilingual_text(messages, now)
            apprise_send.send(self._url, title, body, timeout_s, reached=reached, is_too_late=given_up.is_set)

        try:
            await in_own_thread(submit)
        except apprise_send.NotSent as error:
            raise DeviceError(str(error)) from None
        finally:
            # The thread cannot be stopped, but it can be told.
            given_up.set()
            for each in sent:
                each.reached.update(reached)
        for message in messages:
            self._partly_sent.pop(message.id, None)

    async def probe(self) -> bool:
        server = await in_own_thread(lambda: apprise_send.mail_server(self._url))
        if server:
            await Endpoint(*server).knock()
        return server is not None
