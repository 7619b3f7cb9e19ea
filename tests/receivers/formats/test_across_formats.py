"""One report gives the same values in every format, as far as the format carries them."""

import csv
from collections import defaultdict
from dataclasses import replace
from itertools import combinations

import pytest

from receivers.formats import decode
from receivers.formats.prefectures import prefecture_of
from receivers.reports import ReportType
from tests.receivers.formats.samples import CODE, QUAKE, XML, XML_AREAS, dmdata, p2p_warning, read, wolfx
from tests.receivers.formats.soundness import check_read_or_rejected
from tests.support.corpus import corpus_dir, reference_dir


def values(report, **without):
    areas = tuple(replace(area, **without) for area in report.areas)
    source = report.source and replace(report.source, name=None) if "name" in without else report.source
    return replace(report, format="", product="", areas=areas, source=source)


def test_made_up_reports():
    assert values(read(dmdata())) == values(read(wolfx())) == values(read(XML))
    assert values(read(CODE)) == values(read(XML), name=None)
    assert values(read(p2p_warning())) == values(read(QUAKE.warning(areas=XML_AREAS[:3])), code="")


def test_a_copy_from_another_office_is_equal():
    assert read(CODE.replace("37 03", "37 04")) == read(CODE)


@pytest.fixture(scope="module")
def corpus():
    return {path: decode(path.read_bytes()) for path in sorted(corpus_dir().glob("*/*/*"))}


def test_every_real_telegram_is_understood(corpus):
    assert corpus
    for path, reports in corpus.items():
        check_read_or_rejected(path.read_bytes())
        assert all(report.type is not ReportType.OTHER for report in reports), path


def comparable(report, brief):
    """A code telegram has no names, no long-period classes and no areas under intensity 4."""
    areas = [replace(area, prefecture=None) if report.type == "observed" else area for area in report.areas]
    report = replace(
        report,
        areas=sorted((a for a in areas if not brief or a.intensity >= "4"), key=lambda area: area.code),
        stations=sorted((replace(s, area_code=None) for s in report.stations), key=lambda s: s.code),
    )
    return values(report, name=None, long_period_class=None) if brief else values(report)


def test_real_reports_agree_across_formats(corpus):
    copies = defaultdict(list)
    for reports in corpus.values():
        for report in reports:
            if report.event_id:
                key = report.type, report.event_id, report.serial, report.issued_at, report.cancelled
                copies[key].append(report)
    compared = set()
    for same in copies.values():
        for one, other in combinations(same, 2):
            if one.format != other.format:
                brief = "jma_code" in (one.format, other.format)
                assert comparable(one, brief) == comparable(other, brief)
                compared |= {one.format, other.format}
    assert compared >= {"jma_xml", "jma_code", "dmdata_json", "wolfx"}


def test_p2pquake_agrees_with_jma_on_what_noto_felt(corpus):
    jma, relayed = (
        next(r for reports in corpus.values() for r in reports
             if (r.format, r.product, f"{r.issued_at:%Y%m%d%H%M}") == (wire_format, "VXSE53", "202401011624"))
        for wire_format in ("jma_xml", "p2pquake")
    )  # fmt: skip
    assert relayed.source == jma.source
    assert relayed.stations == tuple(replace(s, code=None, area_code=None) for s in jma.stations)


def test_prefectures_agree_with_jma():
    with (reference_dir() / "subareas.csv").open(encoding="utf-8") as file:
        expected = {row["code"]: row["eew_pref_name"] for row in csv.DictReader(file)}
    assert {code: prefecture_of(code) for code in expected} == expected


def test_an_unlisted_code_has_no_prefecture():
    assert [prefecture_of(code) for code in ("999", "280", "", "039")] == [None] * 4
