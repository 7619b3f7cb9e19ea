from itertools import permutations

import pytest

from receivers.formats import Decoder, decode
from receivers.formats.segments import MAX_JOINED_CHARS, MAX_REMEMBERED
from receivers.reports import InvalidTelegram
from tests.receivers.formats.samples import (
    CODE,
    CODE_AREAS,
    CODE_CANCELLATION,
    CODE_SOURCE,
    as_bytes,
    edited,
    frame,
    read,
)


def part(marker, words, issued="260301235955"):
    return f"37 03 00 {issued} {marker}\n{words}\n9999=\n".encode()


FIRST = part("C30", f"{CODE_SOURCE} EBI {CODE_AREAS[0]}")
SECOND = part("C20", CODE_AREAS[1])
LAST = part("C11", " ".join(CODE_AREAS[2:]))


def area_codes(reports):
    (report,) = reports
    return [area.code for area in report.areas]


def test_the_first_part_reports_at_once_and_later_ones_add_to_it():
    decoder = Decoder()
    (early,) = decoder.decode(FIRST)
    assert early.source == read(CODE).source
    assert area_codes(decoder.decode(SECOND)) == ["390", "380"]
    assert decoder.decode(LAST) == [read(CODE)]


@pytest.mark.parametrize("order", list(permutations([FIRST, SECOND, LAST])))
def test_parts_in_one_message_give_one_report_in_any_order(order):
    assert decode(b"".join(order)) == [read(CODE)]


def test_a_part_before_its_first_is_rejected_but_remembered():
    decoder = Decoder()
    with pytest.raises(InvalidTelegram, match="first part has not come"):
        decoder.decode(LAST)
    assert area_codes(decoder.decode(FIRST)) == ["390", "370", "420"]


def test_a_second_feed_may_repeat_every_part():
    decoder = Decoder()
    reports = [decoder.decode(telegram) for telegram in (FIRST, FIRST, SECOND, LAST, SECOND, LAST)]
    assert reports[0] == reports[1]
    assert reports[3:] == [[read(CODE)]] * 3


def test_a_part_may_repeat_the_source_or_break_inside_an_entry():
    repeating = part("C11", f"{CODE_SOURCE} EBI {' '.join(CODE_AREAS[1:])}")
    assert decode(FIRST + repeating) == [read(CODE)]
    assert read(edited(edited(CODE, "C11", "C20"), " 000005", "\n37 03 00 260301235955 C11 000005")) == read(
        CODE
    )


def test_two_earthquakes_in_one_second_stay_apart():
    decoder = Decoder()
    decoder.decode(FIRST)
    decoder.decode(edited(FIRST, "ND20260301235952", "ND20260301235953"))
    decoder.decode(edited(CODE, "ND20260301235952", "ND20260301235954"))
    (one,), (other,) = decoder.decode(SECOND), decoder.decode(edited(SECOND, "380", "381"))
    assert (one.event_id[-2:], area_codes([one])) == ("52", ["390", "380"])
    assert (other.event_id[-2:], area_codes([other])) == ("53", ["390", "381"])


def test_a_drill_part_never_joins_a_real_telegram():
    decoder = Decoder()
    decoder.decode(FIRST)
    with pytest.raises(InvalidTelegram):
        decoder.decode(edited(SECOND, "37 03 00", "37 03 01"))


def test_parts_join_across_frames():
    decoder = Decoder()
    reports = [decoder.decode(as_bytes(frame(telegram, None))) for telegram in (FIRST, SECOND, LAST)]
    assert reports[-1] == [read(CODE)]


def test_whole_telegrams_in_one_message_each_give_a_report():
    assert decode(f"{CODE}\n{CODE_CANCELLATION}".encode()) == [read(CODE), read(CODE_CANCELLATION)]


def test_memory_is_bounded():
    decoder = Decoder()
    decoder.decode(FIRST)
    with pytest.raises(InvalidTelegram, match="longer than"):
        decoder.decode(part("C20", "1" * MAX_JOINED_CHARS))
    for second in range(MAX_REMEMBERED):
        decoder.decode(part("C20", CODE_SOURCE, f"2603020000{second:02}"))
    with pytest.raises(InvalidTelegram, match="first part has not come"):
        decoder.decode(LAST)
