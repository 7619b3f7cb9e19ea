"""Daphne, with the limits and the direct write that the alert path needs."""

import asyncio
from importlib import import_module

from eewfleet.server.internals import can_reach

# Daphne makes its event loop, and Twisted its reactor, when it is first imported.
if can_reach("uvloop"):
    asyncio.set_event_loop_policy(import_module("eewfleet.server.transport.loop").Policy())
import_module("daphne.server")
