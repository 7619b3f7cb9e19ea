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
