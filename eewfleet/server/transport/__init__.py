"""Daphne, with the limits and the direct write that the alert path needs."""

import asyncio
from importlib import import_module

from eewfleet.server.transport.loop import Policy

# Daphne makes its event loop, and Twisted its reactor, when it is first imported.
asyncio.set_event_loop_policy(Policy())
import_module("daphne.server")
