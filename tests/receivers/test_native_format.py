import json
from dataclasses import replace

import pytest

from receivers.formats import decode, native
from receivers.reports import Dispatch, InvalidTelegram
from tests.support.telegrams import Quake, area

[_FORECAST] = decode(Quake(mode="training").forecast(areas=[area("380", "4", warning=True)]))
DRILL = replace(_FORECAST, format=native.FORMAT, dispatch=Dispatch(frozenset({"東京", "b"}), "5-"))


def test_a_drill_comes_back_as_it_was_written():
    assert decode(native.write(DRILL)) == [DRILL]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"mode": "real"}, "test or training"),
        ({"mode": "real", "product": "sensor"}, "test or training"),
        ({"mode": "rehearsal"}, "mode"),
        ({"format": "jma_xml"}, "format"),
        ({"type": "observed"}, "not an early warning"),
        ({"event_id": None}, "event id"),
        ({"event_id": "a\0"}, "event_id"),
        ({"serial": 2**31}, "serial"),
        ({"issued_at": "2030-01-01T00:00:00"}, "issued_at"),
        ({"issued_at": "0001-01-01T00:00:00+09:00"}, "issued_at"),
        ({"source": {"latitude": 1e300}}, "latitude"),
        ({"areas": [{"code": "380", "long_period_class": 400}]}, "long_period_class"),
    ],
)
def test_an_unsound_one_is_rejected_with_its_cause(change, cause):
    document = json.loads(native.write(DRILL))
    document["report"] |= change
    with pytest.raises(InvalidTelegram, match=cause):
        decode(json.dumps(document).encode())
