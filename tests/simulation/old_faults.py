"""Faults that the first release had, put back to show that the search finds them."""

from contextlib import suppress
from dataclasses import replace

from alerts.outputs import switching
from receivers.ingest.watch import SenderWatch
from receivers.runtime.consumers import AlertPathConsumer


def swallow_a_failed_write(patch):
    """The display misses its state, and goes on getting heartbeats."""

    async def push(consumer, text):
        with suppress(Exception):
            await consumer.base_send({"type": "websocket.send", "text": text})

    patch.setattr(AlertPathConsumer, "push", push)


def count_a_peers_sender_as_ones_own(patch):
    """A process that has once been passed a sender's telegram stays able when it is cut off."""
    note = SenderWatch.note_arrival

    def note_arrival(watch, arrival, receipt):
        note(watch, replace(arrival, relayed=False), receipt)

    patch.setattr(SenderWatch, "note_arrival", note_arrival)


def wait_for_a_device_without_limit(patch):
    """One call that never ends, and the contact is never moved again."""
    patch.setattr(switching, "within", lambda limit_s, call: call)
