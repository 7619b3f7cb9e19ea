"""200 coils, 20 of them hanging, beside a bare asyncio client; and what they cost 1,000 displays."""

import asyncio
import multiprocessing
import statistics
import sys
import time

from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from tests.benchmarks.fleet import median_of_last, quake, serving, show, telegram, time_alerts
from tests.support.crowd import Crowd

COILS, HANGING, DISPLAYS = 200, 20, 1000
CLOSE, OPEN = (bytes.fromhex(f"0001 0000 0006 01 05 0000 {value}") for value in ("ff00", "0000"))
ADD_OUTPUTS = """
from django.core.management import call_command
for number, port in enumerate({ports}):
    call_command("add_output", site=f"s{{number}}", kind="modbus", url=f"modbus://127.0.0.1:{{port}}/1?coil=0")
"""


def serve_coils(pipe):
    """A pymodbus server for each coil. Asked through the pipe, it says when coils have closed."""
    closings = []

    def note(sending, packet):
        if sending and packet[7:] == CLOSE[7:]:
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


def last_closing_ms(pipe, started):
    pipe.send(True)
    closings = pipe.recv()
    assert len(closings) == COILS - HANGING, f"{len(closings)} coils closed"
    return (max(closings) - started) * 1000


async def time_bare_client(pipe, ports, rounds):
    async def write(reader, writer, request):
        writer.write(request)
        await reader.readexactly(len(request))

    connections = [await asyncio.open_connection("127.0.0.1", port) for port in ports[HANGING:]]
    timings = []
    for _ in range(rounds):
        await asyncio.sleep(1)
        started = time.perf_counter()
        await asyncio.gather(*(write(*connection, CLOSE) for connection in connections))
        timings.append(last_closing_ms(pipe, started))
        await asyncio.gather(*(write(*connection, OPEN) for connection in connections))
    return statistics.median(timings)


def time_coils_and_displays(pipe, crowd, ingest, rounds):
    coils, displays = [], []
    for _ in range(rounds + 1):
        content = telegram(event := quake())
        sent = time.perf_counter()
        ingest.send(content)
        arrivals = crowd.listen(30, event.event_id.encode())
        displays.append((max(arrivals.values()) - sent) * 1000)
        crowd.listen(2)
        coils.append(last_closing_ms(pipe, sent))
    # The first warms the caches.
    return statistics.median(coils[1:]), statistics.median(displays[1:])


def main(rounds=10):
    pipe, far_end = multiprocessing.Pipe()
    devices = multiprocessing.get_context("spawn").Process(target=serve_coils, args=[far_end], daemon=True)
    devices.start()
    ports = pipe.recv()
    bare = asyncio.run(time_bare_client(pipe, ports, rounds))
    with serving(DISPLAYS) as fleet, Crowd() as crowd:
        crowd.join(fleet.port, fleet.tokens)
        alone = median_of_last(time_alerts(crowd, ingest := fleet.ingest(), rounds, pause_s=2)[0])
        fleet.command("shell", "-c", ADD_OUTPUTS.format(ports=ports))
        crowd.listen(5)
        coils, displays = time_coils_and_displays(pipe, crowd, ingest, rounds)
    pipe.send(False)

    print(f"{COILS} devices, {HANGING} of them hanging, and {DISPLAYS:,} displays; median of {rounds}")
    show("bare asyncio client to the last coil, ms", bare)
    show("telegram to the last healthy coil, ms", coils)
    show("eewfleet / bare", coils / bare, at_most=3)
    show("last display without outputs, ms", alone)
    show("last display with them, ms", displays)
    show("with / without", displays / alone, at_most=1.2)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
