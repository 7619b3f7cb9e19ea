from alerts.history.links import event_url
from alerts.models import PastEvent, SiteOutcome
from forecasts.reference.folder import read_folder
from forecasts.reference.kinds import Kind
from receivers.intensity import INTENSITIES
from tests.alerts.history.archive import load_stations
from tests.support.clients import make_site
from tests.support.corpus import corpus_dir, reference_dir


def test_real_telegrams_of_every_format_are_compared_and_shown(archive, toyama, naha, signed_in):
    load_stations(*read_folder(reference_dir()).get(Kind.INTENSITY_STATIONS))
    make_site("shika", latitude=37.16, longitude=136.69, area_code="390")
    archive.receive(*(path.read_bytes() for path in sorted(corpus_dir().glob("*/*/*"))))
    assert not PastEvent.objects.exclude(error="", stale=False).exists()

    noto = SiteOutcome.objects.get(event__event_id="20240101161010", site__code="shika")
    assert (noto.verdict, INTENSITIES[noto.observed], noto.place) == ("hit", "7", "志賀町香能")
    client = signed_in()
    for event in PastEvent.objects.order_by("id")[::8]:
        for code, page in (("", "events"), ("toyama", "events"), ("", "replay-data")):
            assert client.get(event_url(event.mode, event.event_id, code, page=page)).status_code == 200
