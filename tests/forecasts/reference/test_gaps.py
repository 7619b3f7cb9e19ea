import json
from dataclasses import asdict

from django.core.serializers.json import DjangoJSONEncoder
from django.utils import translation

from forecasts.reference import gaps
from forecasts.reference.gaps import gaps_of
from tests.forecasts.reference.made_up import WEST, site_at


def test_what_a_site_lacks():
    assert gaps_of(site_at(WEST)) == [gaps.NO_SUB_AREA, gaps.ASSUMED_AMPLIFICATION]
    assert gaps_of(site_at(WEST, area_code="901", avs30=300)) == []


def test_a_relaying_site_needs_a_sub_area_but_no_amplification():
    assert gaps_of(site_at(WEST, basis="area")) == [gaps.NOTHING_TO_RELAY]


def test_a_mistyped_code_shows_once_the_sub_areas_are_loaded():
    site = site_at(WEST, area_code="910", arv400=1.0)
    assert gaps_of(site, {"901", "902"}) == [gaps.UNLISTED_SUB_AREA]
    assert gaps_of(site, {"910"}) == gaps_of(site) == []


def test_the_fix_follows_the_language():
    assert "Reference data" in str(gaps.NO_SUB_AREA.fix)
    with translation.override("ja"):
        assert "参照データ" in str(gaps.NO_SUB_AREA.fix)


def test_the_wordings_serve_a_program_as_strings():
    (gap,) = gaps_of(site_at(WEST, area_code="901"))
    problem, fix = "Its amplification is assumed to be 1.5.", str(gap.fix)
    assert json.dumps(gap.problem + " " + gap.fix) == f'"{problem} {fix}"'
    assert f"{gap.problem:.3}" == "Its"
    assert gap.problem in {problem}
    assert sorted([gap.fix, gap.problem]) == [problem, fix]
    written = json.loads(json.dumps(asdict(gap), cls=DjangoJSONEncoder))
    assert written == {"kind": "amplification", "serious": False, "problem": problem, "fix": fix}


def test_a_check_gets_both_languages():
    assert gaps.NO_SUB_AREA.problem_text.ja.startswith("細分区域が不明")
    assert gaps.NO_SUB_AREA.fix_text.en.startswith("Load the sub-area polygons")
