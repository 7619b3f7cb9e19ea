"""Every reach into a library's internals. See docs/performance.md.

A library that is past its cap, or lacks what is listed here, is used only in the public way.
"""

import inspect
import logging
import re
from collections.abc import Iterator, Mapping
from functools import cache
from importlib import metadata
from pkgutil import resolve_name
from typing import NamedTuple

from receivers.runtime.checks import Check, Level
from receivers.runtime.language import Text

logger = logging.getLogger(__name__)


class Reach(NamedTuple):
    #: The first version that may break it. pyproject.toml has the same cap.
    cap: str
    #: By class, the methods that are overridden or called, with their parameters, and the attributes.
    needs: Mapping[str, tuple[str, ...]]
    #: What the public way costs.
    without: Text


_PLAIN_DAPHNE = Text(
    "報知は続きますが遅くなり、過大な入力への制限がありません。",
    "Alerts go out, but more slowly, and without the limits on oversized input.",
)
REACHES = {
    # These three have no limit on a body, on frames or on what a client leaves unread, cut off a client
    # without telling it why, wait a turn of the loop to write, and ping every client at once.
    "daphne": Reach(
        "4.3",
        {
            "daphne.server:Server": (
                "create_application(protocol, scope)",
                "protocol_disconnected(protocol)",
                "timeout_checker()",
                "connections",
                "endpoints",
                "ws_factory",
            ),
            "daphne.http_protocol:HTTPFactory": ("__init__(server)", "requestFactory"),
            "daphne.http_protocol:WebRequest": ("process()", "finish()", "check_timeouts()"),
            "daphne.ws_protocol:WebSocketProtocol": (
                "serverSend(content, binary)",
                "serverClose(code)",
                "check_timeouts()",
                "application_queue",
                "muted",
            ),
        },
        _PLAIN_DAPHNE,
    ),
    "autobahn": Reach(
        "26.12",
        {
            "autobahn.twisted.websocket:WebSocketServerProtocol": (
                "_fail_connection(code, reason)",
                "dropConnection(abort)",
                "onFrameBegin()",
                "processData()",
                "sendCloseFrame(code, reasonUtf8, isReply)",
                "sendData(data, sync, chopsize)",
                *("data", "failedByMe", "message_data", "state"),
                *("closeHandshakeTimeout", "maxFramePayloadSize", "maxMessagePayloadSize"),
            )
        },
        _PLAIN_DAPHNE,
    ),
    "twisted": Reach(
        "26.11",
        {"twisted.web.http:Request": ("gotLength(length)", "handleContentChunk(data)", "channel", "content")},
        _PLAIN_DAPHNE,
    ),
    # Its name look-ups wait for one another.
    "uvloop": Reach(
        "0.25",
        {"uvloop:Loop": ("create_connection", "getaddrinfo"), "uvloop:EventLoopPolicy": ("new_event_loop",)},
        Text("報知は続きますが遅くなります。", "Alerts go out, but more slowly."),
    ),
    # See the worker command.
    "kombu": Reach(
        "5.8",
        {
            "kombu.transport.redis:Channel": ("_connparams", "connection"),
            "kombu.transport.redis:Transport": ("Channel", "client"),
        },
        Text(
            "Redis が切れるとワーカーが再起動することがあります。", "A worker may restart when Redis is lost."
        ),
    ),
    # Two of its documented methods are replaced, to learn which addresses have a message.
    "apprise": Reach(
        "3",
        {},
        Text("通知が重複したり遅れたりすることがあります。", "A message may be repeated, or sent late."),
    ),
    # It has no hook at a pooled connection's making, or at a transaction's beginning and end.
    "django": Reach(
        "5.3",
        {
            "django.db.backends.postgresql.base:DatabaseWrapper": (
                "_close()",
                "_configure_connection(connection)",
                "_set_autocommit(autocommit)",
            )
        },
        Text("データベースの時間制限が効かないことがあります。", "The database's time limits may not hold."),
    ),
}


def can_reach(*libraries: str) -> bool:
    return not any(map(_what_changed, libraries))


def checks() -> Iterator[Check]:
    for library, reach in REACHES.items():
        if change := _what_changed(library):
            found = Text(
                f"{library} が対応している版と異なります（{change}）。",
                f"{library} is not a version that eewfleet knows ({change}). ",
            )
            remedy = Text(
                "requirements.txt の版を入れて再起動してください。",
                " Install the version in requirements.txt, and restart.",
            )
            yield Check("library", library, Level.DEGRADED, found + reach.without + remedy)


@cache
def _what_changed(library: str) -> str | None:
    reach = REACHES[library]
    try:
        if _numbers(version := metadata.version(library)) >= _numbers(reach.cap):
            return version
        for path, needs in reach.needs.items():
            for need in needs:
                if not _has(resolve_name(path), need):
                    return f"{path}.{need}"
    except Exception as error:
        logger.exception("%s cannot be examined", library)
        return type(error).__name__
    return None


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]


def _has(owner: type, need: str) -> bool:
    name, is_method, _ = need.partition("(")
    if is_method:
        method = getattr(owner, name, None)
        return (
            callable(method) and need == f"{name}({', '.join([*inspect.signature(method).parameters][1:])})"
        )
    # An instance's attribute shows only in the code that uses it.
    methods = inspect.getmembers_static(owner, inspect.isfunction)
    return hasattr(owner, name) or any(name in method.__code__.co_names for _, method in methods)
