"""What a server process is made of, in the order in which it is put together."""

from eewfleet.server.node import Node
from eewfleet.server.parts import (
    console,
    diagnosis,
    display_page,
    display_sockets,
    drills,
    feeds,
    fleet,
    ingest,
    observations,
    outputs,
    sensors,
    timekeeping,
)


def wire(node: Node) -> None:
    for part in (
        console,
        diagnosis,
        display_page,
        display_sockets,
        drills,
        feeds,
        fleet,
        ingest,
        observations,
        outputs,
        sensors,
        timekeeping,
    ):
        part.install(node)
