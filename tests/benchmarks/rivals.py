"""Servers to compare with. Each sends prepared messages when a telegram comes, and does nothing else.

python -m tests.benchmarks.rivals bare|groups MESSAGES PORT [REDIS_URL]
"""

import asyncio
import sys
from pathlib import Path

import msgspec
import uvloop

IDLE = '{"type":"state","alerts":[]}'
#: In place of a telegram, this has the messages read from their file.
PREPARE = b"prepare"


def prepared(path):
    return msgspec.msgpack.decode(Path(path).read_bytes())


async def bare(path, port):
    from websockets.asyncio.server import serve

    displays = {}

    async def handle(connection):
        if "ingest" not in connection.request.path:
            displays[connection.request.path.split("/")[3]] = connection
            await connection.send(IDLE)
        async for telegram in connection:
            if telegram == PREPARE:
                messages = prepared(path)
            else:
                for code, message in messages.items():
                    await displays[code].send(message, text=True)
            await connection.send("done")

    async with serve(handle, "127.0.0.1", port, compression=None, ping_interval=None, backlog=4096):
        print("ready", flush=True)
        await asyncio.Future()


def groups(path, port, redis_url):
    """The textbook design: Channels with a group per site, on the pub/sub layer."""
    from django.conf import settings

    layer = {"BACKEND": "channels_redis.pubsub.RedisPubSubChannelLayer", "CONFIG": {"hosts": [redis_url]}}
    settings.configure(CHANNEL_LAYERS={"default": layer})
    asyncio.set_event_loop_policy(uvloop.EventLoopPolicy())
    from channels.generic.websocket import AsyncWebsocketConsumer
    from daphne.server import Server

    class Consumer(AsyncWebsocketConsumer):
        async def connect(self):
            await self.accept()
            if "ingest" not in self.scope["path"]:
                await self.channel_layer.group_add(self.scope["path"].split("/")[3], self.channel_name)
                await self.send(IDLE)

        async def receive(self, text_data=None, bytes_data=None):
            if bytes_data == PREPARE:
                self.texts = {code: message.decode() for code, message in prepared(path).items()}
            else:
                for code, text in self.texts.items():
                    await self.channel_layer.group_send(code, {"type": "state", "text": text})
            await self.send("done")

        async def state(self, message):
            await self.send(message["text"])

    Server(
        Consumer.as_asgi(),
        [f"tcp:port={port}:interface=127.0.0.1:backlog=4096"],
        websocket_handshake_timeout=60,
        websocket_connect_timeout=60,
        ready_callable=lambda: print("ready", flush=True),
    ).run()


if __name__ == "__main__":
    kind, path, port, *rest = sys.argv[1:]
    if kind == "bare":
        uvloop.run(bare(path, int(port)))
    else:
        groups(path, int(port), *rest)
