import asyncio
import os
import signal

import redis

from receivers.background import cancel_firmly
from receivers.peers import SILENCE_S, Peers


def test_every_process_is_heard_again_after_redis_froze_for_about_the_timeout(redis_url):
    with redis.Redis.from_url(redis_url) as client:
        valkey = client.info()["process_id"]
    processes = [Peers(f"a:{number}:x") for number in range(10)]

    async def until(condition):
        async with asyncio.timeout(60):
            while not condition():
                await asyncio.sleep(0.05)

    async def freeze():
        os.kill(valkey, signal.SIGSTOP)
        try:
            await asyncio.sleep(0.3)
            # Listening times out first, and the backlog is then going out when its task is cancelled.
            for peers in processes * 20:
                peers.publish("backlog", None)
            await asyncio.sleep(SILENCE_S - 0.2)
        finally:
            os.kill(valkey, signal.SIGCONT)

    async def main():
        running, heard = [asyncio.create_task(peers.run()) for peers in processes], set()
        for peers in processes:
            peers.subscribe("call", lambda sender, content, name=peers.name: heard.add(name))

        def all_hear():
            for peers in processes:
                peers.publish("call", None)
            return len(heard) == len(processes)

        try:
            await until(lambda: all(peers.connected for peers in processes))
            await freeze()
            await asyncio.sleep(1)
            await until(all_hear)
        finally:
            for task in running:
                cancel_firmly(task)
            await asyncio.wait(running, timeout=30)

    asyncio.run(main())
