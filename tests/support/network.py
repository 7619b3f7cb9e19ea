"""Peers of one event loop, with a list in the place of Redis or of a data folder's sockets."""

import asyncio
from collections import defaultdict

from receivers.runtime.clock import Clock
from receivers.runtime.peers import Peers
from receivers.runtime.supervision import Supervision


class MemoryNetwork:
    """Set `is_up` to False to cut this end off. Packets arrive in the loop's next turn, while `run` runs."""

    def __init__(self, ends, echoes):
        self.is_up = True
        self._ends, self._echoes = ends, echoes

    def send(self, packet):
        for end, receive in self._ends.items() if self.is_up else ():
            if end.is_up and (self._echoes or end is not self):
                asyncio.get_running_loop().call_soon(receive, packet)

    async def run(self, receive):
        self._ends[self] = receive
        try:
            await asyncio.Future()
        finally:
            del self._ends[self]


class Cluster:
    def __init__(self):
        #: By process name, its own end of each network.
        self.redis, self.local = {}, {}
        self._on_redis, self._in_folder = {}, defaultdict(dict)

    def networks(self, name, folder=None):
        """Processes of one `folder` reach each other without Redis."""
        self.redis[name] = MemoryNetwork(self._on_redis, echoes=True)
        self.local[name] = MemoryNetwork(self._in_folder[folder or name], echoes=False)
        return self.redis[name], self.local[name]

    def peers(self, name, clock=None, folder=None):
        """The caller starts its `run`."""
        clock = clock or Clock()
        return Peers(name, clock, Supervision(clock), *self.networks(name, folder))

    def set_redis(self, is_up):
        for end in self.redis.values():
            end.is_up = is_up
