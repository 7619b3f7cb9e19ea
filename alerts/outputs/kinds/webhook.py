"""A POST for each message, signed as the Standard Webhooks specification has it."""

import hmac
import secrets
from base64 import b64decode, b64encode
from collections.abc import Sequence
from urllib.parse import quote

from alerts.outputs.bodies import body_of
from alerts.outputs.kinds import urls
from alerts.outputs.kinds.device import Messenger, Target
from alerts.outputs.kinds.http import HttpPeer
from alerts.outputs.kinds.network import tls_context
from alerts.outputs.messages import Message
from receivers.runtime.vault import unseal

TIMEOUT_S = 5
_SECRET_PREFIX = "whsec_"


def new_secret() -> str:
    return _SECRET_PREFIX + b64encode(secrets.token_bytes(32)).decode()


def _parse(url: str) -> urls.Url:
    return urls.split(url, {"http": 80, "https": 443}, "https://HOST/PATH")


class Webhook(Messenger):
    label = "Webhook"
    example_urls = ["https://app.example/eew"]
    has_body = is_signed = True
    parallel = 10
    probe_every_s = 30

    @staticmethod
    def locate(url: str) -> Target:
        parts = _parse(url)
        tls_context()
        return Target(url, "", f"{parts.origin}/…")

    def __init__(self, url: str) -> None:
        parts = _parse(url)
        self._peer = HttpPeer(parts, TIMEOUT_S)
        target = (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
        self._target = quote(target, safe="%/?:@!$&'()*+,;=[]")

    async def send(self, channel: str, messages: Sequence[Message], now: float) -> None:
        [message] = messages
        content_type, body = body_of(message, now)
        key = b64decode(unseal(message.output.sealed_secret).removeprefix(_SECRET_PREFIX))
        signature = hmac.digest(key, f"{message.id}.{int(now)}.".encode() + body, "sha256")
        headers = {
            "Content-Type": content_type,
            "webhook-id": message.id,
            "webhook-timestamp": str(int(now)),
            "webhook-signature": f"v1,{b64encode(signature).decode()}",
        }
        await self._peer.request("POST", self._target, headers, body)

    async def probe(self) -> bool:
        await self._peer.probe()
        return True

    async def close(self) -> None:
        await self._peer.close()
