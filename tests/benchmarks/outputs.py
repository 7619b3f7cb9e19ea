"""200 coils, 20 of them hanging, beside a bare asyncio client; and what they cost 1,000 displays."""

import asyncio
import multiprocessing
import os
import statistics
import sys
import time
from contextlib import contextmanager

from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from tests.benchmarks.fleet import quake, serving, show, telegram
from tests.support.crowd import Crowd

COILS, HANGING, DISPLAYS = 200, 20, 1000
#: The bare client has coil 1 of each device, so that the server's health checks do not see it switch.
CLOSE, OPEN = (bytes.fromhex(f"0001 0000 0006 01 05 0001 {value}") for value in ("ff00", "0000"))
#: Long enough for an alert to end and its contacts to open.
PAUSE_S = 1.5
#: Devices and displays are other machines, and take no time from whatever is writing to them.
WRITERS_CORE, *_, OTHERS_CORE = sorted(os.sched_getaffinity(0))
ADD_OUTPUTS = """
from django.core.management import call_command
for number, port in enumerate({ports}):
    call_command("add_output", site=f"s{{number}}", kind="modbus", url=f"modbus://127.0.0.1:{{port}}/1?coil=0")
"""


def serve_coils(pipe):
    """A pymodbus server for each coil. Asked through the pipe, it says when coils have closed."""
    os.sched_setaffinity(0, [OTHERS_CORE])
    closings = []

    def note(sending, packet):
        if sending and packet[7] == CLOSE[7] and packet[10:] == CLOSE[10:]:
            closings.append(time.perf_counter())
        return packet

    async def start(hangs):
        if hangs:
            listener = await asyncio.get_running_loop().create_server(asyncio.Protocol, "127.0.0.1")
            return listener.sockets[0].getsockname()[1]
        bits = [[SimData(0, values=[False] * 16, datatype=DataType.BITS)] for _ in range(2)]
        registers = [[SimData(0, values=[0], datatype=DataType.REGISTERS)] for _ in range(2)]
        server = ModbusTcpServer(
            SimDevice(1, (*bits, *registers)), address=("127.0.0.1", 0), trace_packet=note
        )
        await server.serve_forever(background=True)
        return server.transport.sockets[0].getsockname()[1]

    async def serve():
        pipe.send([await start(number < HANGING) for number in range(COILS)])
        while await asyncio.to_thread(pipe.recv):
            pipe.send(closings.copy())
            closings.clear()

    asyncio.run(serve())


class Devices:
    def __init__(self):
        self._pipe, far_end = multiprocessing.Pipe()
        multiprocessing.get_context("spawn").Process(target=serve_coils, args=[far_end], daemon=True).start()
        self.ports = self._pipe.recv()

    def last_closing_ms(self, started):
        self._pipe.send(True)
        closings = self._pipe.recv()
        assert len(closings) == COILS - HANGING, f"{len(closings)} coils closed"
        return (max(closings) - started) * 1000

    def stop(self):
        self._pipe.send(False)


async def write_all(connections, request):
    async def write(reader, writer):
        writer.write(request)
        await reader.readexactly(len(request))

    os.sched_setaffinity(0, [WRITERS_CORE])
    started = time.perf_counter()
    await asyncio.gather(*(write(*connection) for connection in connections))
    return started


@contextmanager
def alerting(ports):
    """A server with displays, and these outputs. Yields what sends an alert and times the last display."""
    with serving(DISPLAYS) as fleet, Crowd() as crowd:
        fleet.command("shell", "-c", ADD_OUTPUTS.format(ports=ports))
        crowd.join(fleet.port, fleet.tokens)
        ingest = fleet.ingest()
        os.sched_setaffinity(fleet.installation.pid("web-1"), [WRITERS_CORE])

        def alert():
            os.sched_setaffinity(0, [OTHERS_CORE])
            crowd.listen(0.2)
            content = telegram(event := quake())
            sent = time.perf_counter()
            ingest.send(content)
            arrivals = crowd.listen(30, event.event_id.encode())
            assert len(arrivals) == DISPLAYS, f"only {len(arrivals)} displays were alerted"
            while not ingest.read():
                pass
            crowd.listen(PAUSE_S)
            return sent, (max(arrivals.values()) - sent) * 1000

        yield alert


def main(rounds=40):
    devices, timings = Devices(), []
    with alerting([]) as alert_alone, alerting(devices.ports) as alert_with_outputs, asyncio.Runner() as bare:
        healthy = [bare.run(asyncio.open_connection("127.0.0.1", port)) for port in devices.ports[HANGING:]]
        # The three take turns, so that the machine's slow spells fall on all alike.
        for _ in range(rounds + 1):
            bare_ms = devices.last_closing_ms(bare.run(write_all(healthy, CLOSE)))
            bare.run(write_all(healthy, OPEN))
            _, alone_ms = alert_alone()
            sent, displays_ms = alert_with_outputs()
            timings.append((bare_ms, devices.last_closing_ms(sent), alone_ms, displays_ms))
    devices.stop()

    # The first warms the caches.
    bare_ms, coils_ms, alone_ms, displays_ms = map(statistics.median, zip(*timings[1:], strict=True))
    print(f"{COILS} devices, {HANGING} of them hanging, and {DISPLAYS:,} displays; median of {rounds}")
    show("bare asyncio client to the last coil, ms", bare_ms)
    show("telegram to the last healthy coil, ms", coils_ms)
    show("eewfleet / bare", coils_ms / bare_ms, at_most=3)
    show("last display without outputs, ms", alone_ms)
    show("last display with them, ms", displays_ms)
    show("with / without", displays_ms / alone_ms, at_most=1.2)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
