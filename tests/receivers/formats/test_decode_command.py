import json
import os
import subprocess
import sys
from io import StringIO
from pathlib import Path

import pytest
from django.core.management import call_command

from receivers.formats import MAX_TELEGRAM_BYTES
from receivers.management.errors import BadInput
from tests.receivers.formats.samples import QUAKE, XML, telegrams
from tests.support.telegrams import area, station

MANAGE = Path(__file__).parents[3] / "manage.py"


@pytest.fixture
def saved(tmp_path):
    def save(*contents):
        paths = [tmp_path / f"telegram-{number}" for number in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content)
        return [str(path) for path in paths]

    return save


def printed(paths):
    output = StringIO()
    call_command("decode", *paths, stdout=output)
    return output.getvalue().splitlines()


def run_abroad(paths, data_dir):
    """With no Japanese locale, no Japanese time zone and no database."""
    abroad = {
        "LC_ALL": "C",
        "PYTHONIOENCODING": "ascii",
        "TZ": "America/Denver",
        "EEWFLEET_DATA": str(data_dir),
    }
    environment = {"PATH": os.environ["PATH"]} | abroad
    return subprocess.run([sys.executable, MANAGE, "decode", *paths], env=environment, capture_output=True)


def test_the_shape_of_a_line(saved):
    plum = area("380", "5-", upper="over", warning=True, plum=True, arrival=QUAKE.at(4), long_period_class=3)
    (line,) = printed(saved(QUAKE.forecast(3, areas=[plum], final=True)))
    assert '"depth_km": 10,' in line
    assert json.loads(line) == {
        "type": "forecast", "event_id": "20260301235952", "serial": 3, "mode": "real",
        "issued_at": "2026-03-01T23:59:55+09:00", "cancelled": False, "final": True,
        "accuracy": "multi_station",
        "source": {"origin_time": "2026-03-01T23:59:50+09:00", "name": "能登半島沖", "latitude": 37.5,
                   "longitude": 137.2, "depth_km": 10, "magnitude": 6.8, "assumed": False},
        "areas": [{"code": "380", "name": "区域380", "intensity_from": "5-", "intensity_to": None,
                   "long_period_class": 3, "warning": True, "plum": True,
                   "arrival": "2026-03-01T23:59:54+09:00"}],
        "stations": [], "format": "jma_xml", "product": "VXSE45", "corrected": False, "max_intensity": "5-",
        "warning": True, "warned_prefectures": ["富山"],
    }  # fmt: skip


def test_a_real_time_station(saved):
    (line,) = printed(saved(QUAKE.realtime(stations=[station("1720500", value=0.0, name="珠洲")])))
    assert json.loads(line)["stations"] == [{"code": "1720500", "name": "珠洲", "intensity": "0", "value": 0}]


def test_parts_join_across_files(saved):
    first, end_mark, last = telegrams()["code_parts"].partition(b"9999=")
    assert [len(json.loads(line)["areas"]) for line in printed(saved(first + end_mark, last))] == [2, 4]


def test_files_that_cannot_be_read(saved, tmp_path):
    (large,) = saved(XML.ljust(MAX_TELEGRAM_BYTES + 1))
    for path, cause in (
        (large, "larger than"),
        (tmp_path / "absent", "No such file"),
        (tmp_path, "directory"),
    ):
        with pytest.raises(BadInput, match=f"{path}: .*{cause}"):
            printed([str(path)])


def test_the_output_is_the_same_on_any_host(saved, tmp_path):
    paths = saved(*telegrams().values())
    result = run_abroad(paths, tmp_path / "data")
    assert (result.returncode, result.stderr) == (0, b"")
    assert result.stdout.decode().splitlines() == printed(paths)


def test_a_bad_file_exits_with_2_and_one_line(saved, tmp_path):
    paths = saved(XML[:200])
    result = run_abroad(paths, tmp_path / "data")
    (line,) = result.stderr.decode().splitlines()
    assert result.returncode == 2
    assert f"{paths[0]}: malformed XML at line 2" in line
