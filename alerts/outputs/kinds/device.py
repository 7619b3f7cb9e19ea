"""What a kind of output provides. A new kind is a module here, and a line in `KINDS`."""

import logging
import traceback
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import ClassVar, NamedTuple

from alerts.outputs.messages import Message
from receivers.runtime.language import Text

logger = logging.getLogger(__name__)


class DeviceError(Exception):
    """The device may or may not have acted. The message names the cause, and never a secret."""


class Unreachable(DeviceError):
    """Nothing has reached the device."""


class Answered(DeviceError):
    """The device is there, and the failure concerns one channel."""


class Refused(Answered):
    """The device has answered, and said no: it has not acted."""


class Unconfirmed(Answered):
    """An answer has come, with a failure that leaves it open whether the device has acted."""


class Crashed(DeviceError):
    """The fault is in the program."""


def crash_of(error: Exception) -> Crashed:
    """Logs the error, without its message, which may quote the URL."""
    place = "".join(traceback.format_tb(error.__traceback__))
    logger.error("An output has failed with %s:\n%s", type(error).__name__, place)
    return Crashed(f"internal error ({type(error).__name__}); see the server's log")


class Target(NamedTuple):
    #: Outputs that agree in this share one Device, and so its connection.
    device: str
    #: Which part of the device: a coil, some lamps, a topic.
    channel: str
    #: The URL as people may see it.
    shown: str


class Device(ABC):
    """Its coroutines end by themselves within seconds, and raise DeviceError."""

    #: These two are for the admin's form.
    label: ClassVar[Text | str]
    example_urls: ClassVar[Sequence[str]]
    #: Its outputs choose between JSON and CAP, which `bodies.body_of` writes.
    has_body: ClassVar[bool] = False
    #: Each of its outputs is given a secret to sign with.
    is_signed: ClassVar[bool] = False
    #: Whether a drills-only output may have the address of an ordinary one.
    drills_may_share: ClassVar[bool] = True
    #: A call that has not ended by then is given up.
    call_limit_s: ClassVar[float] = 30

    @staticmethod
    @abstractmethod
    def locate(url: str) -> Target:
        """Raises ValueError, with the cause. May be slow, so it is not called on the event loop."""

    @abstractmethod
    def __init__(self, url: str) -> None: ...

    async def close(self) -> None:  # noqa: B027
        """For a kind that keeps a connection."""


class Switch(Device):
    """Gets one call at a time."""

    drills_may_share = False
    #: Its channels have parts in common, so one can read as on because another is.
    channels_overlap: ClassVar[bool] = False

    @abstractmethod
    async def switch(self, channel: str, on: bool, others_on: Iterable[str]) -> None: ...

    def close_ahead(self, channel: str, others_on: Iterable[str]) -> bool:
        """Send the request to close, if that takes no waiting. The next `switch` takes the answer."""
        return False

    @abstractmethod
    async def read(self, channel: str) -> bool | None:
        """Changes nothing. None when the device answers, but cannot say whether the channel is on."""


class Messenger(Device):
    #: How many sends may be under way at once.
    parallel: ClassVar[int]
    #: When set, all sites' news of an event goes in one send, and the next waits for so long.
    digest_pause_s: ClassVar[float] = 0
    probe_every_s: ClassVar[float]

    @abstractmethod
    async def send(self, channel: str, messages: Sequence[Message], now: float) -> None: ...

    @abstractmethod
    async def probe(self) -> bool:
        """Sends no message. False when there is no way to tell without one."""
