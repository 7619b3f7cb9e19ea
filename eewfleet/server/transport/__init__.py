"""Daphne, with the limits and the direct write that the alert path needs."""

import asyncio
from importlib import import_module

import uvloop

# Daphne makes its event loop, and Twisted its reactor, when it is first imported.
asyncio.set_event_loop_policy(uvloop.EventLoopPolicy())
import_module("daphne.server")
