import socket
import time
from contextlib import ExitStack
from datetime import datetime, timedelta

import pytest

from receivers.delivery import Arrival
from receivers.feeds.providers import jma_socket
from receivers.feeds.providers.jma_records import unwrap
from receivers.reports import JST, Mode
from receivers.runtime.checks import Level
from tests.receivers.feeds.rig import feed, stays
from tests.receivers.formats import samples
from tests.support.processes import free_port
from tests.support.telegrams import Quake, link_test
from tests.support.waiting import wait_for

HEADING = b"\nVXSE45 RJTD 011459"
CHECK, CHECKED = b"00000003ENchk", b"00000003ENCHK"


def payload(body, flags=0x48, heading_length=19, checksum=b"\0\0"):
    bch = bytes([0x45, 0, 0, 0xE5, flags, 0x50, 0, 0, 0x30, heading_length]) + checksum + bytes(8)
    return bch + HEADING + body


def record(content, kind=b"BI"):
    return b"%08d%s%s" % (len(content), kind, content)


def read(connection, size):
    with connection.makefile("rb", buffering=0) as stream:
        data = b""
        while len(data) < size and (more := stream.read(size - len(data))):
            data += more
    return data


@pytest.fixture
def closing():
    with ExitStack() as stack:

        def keep(connection):
            connection.settimeout(60)
            return stack.enter_context(connection)

        yield keep


@pytest.fixture
def dialled(start, closing):
    """Gives a process that dials, and a function that takes its next connection."""

    def begin(**settings):
        listener = closing(socket.create_server(("127.0.0.1", 0)))
        process = start(feed("jma_socket", f"tcp://127.0.0.1:{listener.getsockname()[1]}", **settings))
        return process, lambda: closing(listener.accept()[0])

    return begin


@pytest.fixture
def listening(start, closing):
    def begin(**settings):
        port = free_port()
        process = start(feed("jma_socket", f"listen://127.0.0.1:{port}", **settings))
        wait_for(lambda: "no sender" in process.check().text.en)
        return process, lambda: closing(socket.create_connection(("127.0.0.1", port)))

    return begin


@pytest.mark.parametrize("pack", [bytes, samples.gzipped, samples.zipped])
@pytest.mark.parametrize("heading_length", [19, 0])
def test_the_telegram_is_found_after_the_heading(pack, heading_length):
    body = pack(samples.XML)
    assert unwrap(payload(body, heading_length=heading_length)).telegram == body


def test_a_code_telegram_is_read_with_its_heading():
    contents = unwrap(payload(b"\n\x02\n" + samples.CODE.encode() + b"\n\x03", heading_length=0))
    assert samples.read(contents.telegram) == samples.read(samples.CODE)


@pytest.mark.parametrize(("checksum", "agrees"), [(b"\x81\xb7", True), (b"\xb7\x81", True), (b"\0\1", False)])
def test_the_checksum_is_taken_in_either_byte_order(checksum, agrees):
    assert unwrap(payload(b"", flags=0x08, checksum=checksum)).checksum_agrees is agrees


def test_records_are_framed_across_reads_and_answered_in_order(dialled):
    (process, accept), quake = dialled(), Quake()
    sender = accept()
    sender.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    checkpoint = record(payload(samples.gzipped(quake.forecast(2))), b"bI")
    stream = CHECK + record(payload(quake.forecast())) + record(b"fax", b"FX") + checkpoint + CHECK
    for start, end in ((0, 4), (4, 9), (9, 30), (30, -20), (-20, None)):
        sender.sendall(stream[start:end])
        time.sleep(0.02)
    answers = CHECKED + b"00000033ENACK" + checkpoint[:30] + CHECKED
    assert read(sender, len(answers)) == answers
    assert [receipt.reports[0].serial for receipt in process.receipts(2)] == [1, 2]
    process.wait_for_alert(quake)


def test_a_checkpoint_is_not_acknowledged_until_it_is_on_disk(dialled, tmp_path):
    (tmp_path / "journal").write_text("a file in the folder's place")
    (process, accept), quake = dialled(), Quake()
    sender, checkpoint = accept(), record(payload(quake.forecast()), b"bI")
    sender.sendall(checkpoint + CHECK)
    assert read(sender, len(CHECKED)) == CHECKED
    process.wait_for_alert(quake)

    wait_for(lambda: process.journal.error)
    (tmp_path / "journal").unlink()
    sender.sendall(checkpoint)
    assert read(sender, 43) == b"00000033ENACK" + checkpoint[:30]


def test_the_test_bit_makes_a_test(dialled):
    process, accept = dialled()
    accept().sendall(record(payload(Quake().forecast(), flags=0x58)))
    assert process.receipts(1)[0].reports[0].mode is Mode.TEST
    assert process.alerts() == []


@pytest.mark.parametrize("garbage", [b"GET / HTTP/1.1\r\n", b"99999999BI"])
def test_lost_framing_drops_the_connection_and_it_dials_again(dialled, garbage):
    (process, accept), quake = dialled(), Quake()
    accept().sendall(record(b"") + record(payload(b"nonsense")) + garbage)
    process.wait_for_error("bad header")
    accept().sendall(record(payload(quake.forecast())))
    process.wait_for_alert(quake)


def test_silence_in_the_middle_of_a_record_is_noticed(dialled):
    process, accept = dialled(silence_s=1)
    accept().sendall(b"00000100BIhalf")
    process.wait_for_error("silent for 1 s")
    sender = accept()
    assert stays(lambda: not process.status().up, 0.2)
    sender.sendall(CHECK)
    process.wait_until_up()


def test_the_watchdog_learns_the_period_of_health_checks(dialled, monkeypatch):
    monkeypatch.setattr(jma_socket, "SHORTEST_SILENCE_S", 0.5)
    process, accept = dialled()
    accept().sendall(CHECK * 3)
    process.wait_for_error("silent")


def test_listening_takes_redundant_senders_and_drops_the_oldest(listening):
    (process, dial), quake = listening(), Quake()
    assert process.check("feeds").level is Level.UNABLE
    oldest, *senders = dial(), dial(), dial()
    assert read(oldest, 1) == b""
    for sender in senders:
        sender.sendall(record(payload(quake.forecast())))
    assert [receipt.status for receipt in process.receipts(2)] == ["accepted", "duplicate"]
    assert process.check().level is Level.OK

    for sender in senders:
        sender.close()
    wait_for(lambda: "is down: the sender closed" in process.check().text.en, process.check)
    process.configure()
    wait_for(lambda: _refuses(dial), "the port to close")


def _refuses(dial):
    try:
        return not dial()
    except ConnectionRefusedError:
        return True


def test_a_peer_that_is_not_allowed_is_turned_away(listening):
    process, dial = listening(allowed_peers="127.0.0.2")
    with pytest.raises(ConnectionError):
        sender = dial()
        while True:
            sender.sendall(record(payload(Quake().forecast())))
    process.wait_for_error("127.0.0.1 is not an allowed peer")
    assert (process.arrivals, process.status().up) == ([], False)


def test_text_and_binary_bulletins_are_kept_and_are_no_fault(dialled):
    process, accept = dialled()
    sender, bch = accept(), payload(b"", flags=0x40)[:20]
    sender.sendall(record(bch + b"\nWEPA60 RJTD 011459\r\nTSUNAMI INFORMATION 003\r\n=", b"AN"))
    sender.sendall(checkpoint := record(bch + b"\nIXAC41 RJTD 011459BUFR\0\1\2", b"bI"))
    assert read(sender, 43) == b"00000033ENACK" + checkpoint[:30]
    assert (len(process.arrivals), process.check().level) == (2, Level.OK)
    sender.sendall(record(payload(Quake().forecast()[:-50])))
    wait_for(lambda: "unreadable" in process.check().text.en)


def test_health_checks_alone_do_not_keep_a_line_up(dialled, monkeypatch):
    process, accept = dialled()
    (sender := accept()).sendall(CHECK)
    process.wait_for_ability(Level.OK)
    monkeypatch.setattr("receivers.timekeeping.link_test.OVERDUE_S", 0.5)
    process.wait_for_ability(Level.UNABLE)
    assert "hourly link test" in process.check().text.en

    # Also when another source has brought the same bytes first.
    process.deliver(Arrival(telegram := link_test(), "feed:another"))
    wait_for(lambda: sender.sendall(record(payload(telegram))) or process.check("feeds").level is Level.OK)


def test_a_peer_that_hung_up_without_a_word_is_not_believed_until_it_speaks(dialled):
    process, accept = dialled()
    accept().close()
    sender = accept()
    assert stays(lambda: not process.status().up, 0.2)
    sender.sendall(CHECK)
    process.wait_until_up()


def test_the_line_tells_no_time_since_a_telegram_may_be_late_or_sent_again(dialled):
    process, accept = dialled()
    late = link_test(datetime.now(JST) - timedelta(minutes=10))
    accept().sendall(CHECK + record(payload(late)) + record(payload(Quake().forecast())))
    process.receipts(2)
    assert process.clock_samples() == []


def test_a_telegram_that_is_sent_again_is_not_live_and_alerts_only_while_fresh(dialled):
    (process, accept), fresh = dialled(), Quake()
    sender = accept()
    for quake in (Quake(fresh.origin - timedelta(minutes=5)), fresh):
        content = bytearray(payload(quake.forecast()))
        content[8] |= 0x80
        sender.sendall(record(bytes(content)))
    process.wait_for_alert(fresh)
    assert ([arrival.caught_up for arrival, _ in process.arrivals], len(process.alerts())) == (
        [True, True],
        1,
    )
