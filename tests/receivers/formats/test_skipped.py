import orjson
import pytest

from receivers.formats import Decoder
from tests.receivers.formats.samples import CODE, as_bytes, p2p_observation, p2p_warning


def beside_a_good_one(entry):
    return orjson.dumps([p2p_observation(), entry])


@pytest.mark.parametrize(
    ("message", "is_warning"),
    [
        (beside_a_good_one(p2p_warning() | {"issue": {}}), True),
        (as_bytes(CODE) + b"\n" + as_bytes(CODE)[:60], True),
        (beside_a_good_one(p2p_observation() | {"issue": {}, "time": "soon"}), False),
        (beside_a_good_one(7), False),
    ],
    ids=["a warning", "a code telegram", "an observation", "a number"],
)
def test_the_decoder_says_when_its_last_message_had_an_early_warning_that_it_left_out(message, is_warning):
    decoder = Decoder()
    assert len(decoder.decode(message)) == 1
    assert decoder.skipped_warning.startswith("entry 2: ") is is_warning
    decoder.decode(as_bytes(CODE))
    assert not decoder.skipped_warning
