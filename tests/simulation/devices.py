"""A relay and a recipient of messages, as kinds of output. They note what is done to them."""

from typing import NamedTuple

from alerts.outputs.kinds.device import DeviceError, Messenger, Switch, Target, Unreachable

LATENCY_S, TIMEOUT_S = 0.002, 2


class Act(NamedTuple):
    #: When the request left its process.
    at: float
    process: object
    site: str
    output: str
    #: "close" or "open" where a contact moved, or else a message's type.
    what: str
    #: A message's mode and event, and its id.
    event: tuple[str, str] | None = None
    id: str = ""


def kinds(world):
    class StandIn:
        call_limit_s = TIMEOUT_S + 0.5

        @staticmethod
        def locate(url):
            device, _, channel = url.partition("/")
            return Target(device, channel, url)

        def __init__(self, url):
            self._site = url.partition("-")[0]
            self._is_connected = False

        async def close(self):
            self._is_connected = False

        def _request(self, carry_out):
            """Once it has left, it is carried out whatever becomes of its process. Returns the answer."""
            loop = world.process.loop
            answer = loop.create_future()

            def settle(outcome):
                self._is_connected = not isinstance(outcome, DeviceError)
                if not answer.done():
                    answer.set_result(outcome)

            def arrive():
                if world.has("device refuses"):
                    loop.take_input(LATENCY_S, settle, Unreachable("refused"))
                    return
                if world.has("device hangs"):
                    return
                outcome = carry_out()
                if world.has("device mute"):
                    loop.take_input(TIMEOUT_S, settle, DeviceError("no answer"))
                else:
                    loop.take_input(LATENCY_S, settle, outcome)

            world.outside.call_later(LATENCY_S, arrive)
            return answer

    class Relay(StandIn, Switch):
        _ahead = None

        def close_ahead(self, channel, others_on):
            if self._is_connected:
                self._ahead = self._write(channel, True)
            return self._is_connected

        async def switch(self, channel, on, others_on):
            answer, self._ahead = self._ahead or self._write(channel, on), None
            await _outcome(answer)

        async def read(self, channel):
            return await _outcome(self._request(lambda: (self._site, channel) in world.closed))

        def _write(self, channel, on):
            act = Act(world.now, world.process, self._site, channel, "close" if on else "open")

            def move():
                if on != ((contact := (self._site, channel)) in world.closed):
                    world.closed ^= {contact}
                    world.note_act(act)
                elif on:
                    world.idle_writes.append(act)

            return self._request(move)

    class Recipient(StandIn, Messenger):
        parallel, probe_every_s = 10, 30

        async def send(self, channel, messages, now):
            [message] = messages
            act = Act(world.now, world.process, self._site, channel, message.type, message.event, message.id)
            await _outcome(self._request(lambda: world.note_act(act)))

        async def probe(self):
            await _outcome(self._request(lambda: None))
            return True

    return {"stand-in relay": Relay, "stand-in recipient": Recipient}


async def _outcome(answer):
    if isinstance(outcome := await answer, DeviceError):
        raise outcome
    return outcome
