"""Every way in which a server process meets the real world, led to the simulated one for a run."""

import asyncio
import gc
import logging
import os
import random
import secrets
import sys
import threading
import time
from contextlib import contextmanager, suppress
from functools import partial, wraps
from types import SimpleNamespace

import ntplib
import pytest
from django.conf import settings

from alerts.drills import player
from alerts.outputs.kinds import KINDS
from eewfleet.server.pipeline import Pipeline
from receivers.feeds import processes
from receivers.feeds.registry import PROVIDERS
from receivers.feeds.spec import Provider
from receivers.reports import ReportType
from tests.simulation import database, devices


@contextmanager
def installed(world):
    with pytest.MonkeyPatch.context() as patch:
        for install in (_time, _chance, _interpreter, _processes, _disk, _services, _witnesses):
            install(world, patch)
        yield


def _time(world, patch):
    """For whatever does not ask its node's clock."""
    scheduler = world.scheduler

    def ask_ntp(*question, **options):
        if not world.schedule.has_ntp:
            raise ntplib.NTPException("no answer")
        return SimpleNamespace(leap=0, stratum=2, delay=0.01, offset=-world.process.machine.skew_s)

    for name in ("monotonic", "perf_counter"):
        patch.setattr(time, name, lambda: scheduler.current.time())
    patch.setattr(time, "clock_gettime", lambda which: time.monotonic())
    patch.setattr(time, "time", lambda: scheduler.current.process.machine.time())
    patch.setattr(time, "time_ns", lambda: int(time.time() * 1e9))
    patch.setattr(ntplib.NTPClient, "request", ask_ntp)
    patch.setattr(settings, "NTP_SERVERS", ["ntp.invalid"])


def _chance(world, patch):
    source = world.random("servers")
    patch.setattr(secrets, "token_bytes", lambda size=None: source.randbytes(size or 32))
    for name in ("random", "uniform"):
        patch.setattr(random, name, getattr(source, name))


def _interpreter(world, patch):
    """The threads that a process starts for itself only talk to the database."""
    for owner, name in (
        (threading.Thread, "start"),
        (gc, "collect"),
        (gc, "freeze"),
        (gc, "set_threshold"),
        (sys, "setswitchinterval"),
    ):
        patch.setattr(owner, name, lambda *arguments: None)


def _processes(world, patch):
    def has_ended(name):
        [process] = (each for each in world.lives if each.name == name)
        return process.machine is world.process.machine and process.loop.is_held

    patch.setattr(processes, "own_tag", lambda: world.process.name)
    patch.setattr(processes, "has_ended", has_ended)


def _disk(world, patch):
    real_open, real_write, real_close = os.open, os.write, os.close

    def open_(path, flags, *arguments, **options):
        if flags & os.O_CREAT:
            world.process.machine.check_disk()
        descriptor = real_open(path, flags, *arguments, **options)
        world.process.descriptors.add(descriptor)
        return descriptor

    def write(descriptor, content):
        try:
            world.process.machine.check_disk()
        except OSError:
            real_write(descriptor, content[: len(content) // 2])
            raise
        return real_write(descriptor, content)

    def fsync(descriptor):
        world.process.machine.check_disk()
        # The real time of a change would differ from run to run.
        os.utime(descriptor, (time.time(), time.time()))

    def close(descriptor):
        with suppress(AttributeError):
            world.process.descriptors.discard(descriptor)
        real_close(descriptor)

    for name, stand_in in (("open", open_), ("write", write), ("fsync", fsync), ("close", close)):
        patch.setattr(os, name, stand_in)


def _services(world, patch):
    provider = Provider("Stand-in", ("wss",), world.provider.run, carries=(ReportType.FORECAST,))
    patch.setitem(PROVIDERS, "stand-in", provider)
    for name, kind in devices.kinds(world).items():
        patch.setitem(KINDS, name, kind)
    patch.setattr(player, "read_agenda", lambda *known: database.read_agenda(world.schedule.drill, world.now))
    patch.setattr(player, "database_sync_to_async", lambda work, **options: partial(asyncio.to_thread, work))
    patch.setattr(settings, "NEEDS_A_SOURCE", True)


def _witnesses(world, patch):
    """These change nothing."""
    real_deliver = Pipeline.deliver

    @wraps(real_deliver)
    def deliver(pipeline, arrival):
        on_receipt = world.note_arrival(arrival)
        receipt = asyncio.ensure_future(real_deliver(pipeline, arrival))
        receipt.add_done_callback(on_receipt)
        return receipt

    def log(logger, level, message, arguments, exc_info=None, **options):
        if exc_info is True:
            exc_info = sys.exception()
        world.note_log(str(message) % arguments if arguments else message, exc_info)

    patch.setattr(Pipeline, "deliver", deliver)
    patch.setattr(logging.Logger, "_log", log)
