from alerts.models import Decision
from alerts.rules.decisions import Action, Reason
from receivers.models import Reception, Telegram
from tests.support.clients import Display, Ingest, make_site
from tests.support.telegrams import Quake


def test_a_broken_or_old_telegram_is_kept_and_alerts_no_site_that_its_sound_twin_does(web, worker, wait_for):
    old, cut, fresh = Quake(), Quake(), Quake()
    # Issued 121 s ago, of shaking that is yet to come: only its age speaks against it.
    telegrams = [old.forecast(after=-116), cut.forecast()[:-200], fresh.forecast()]
    with Display(web, make_site(hold_s=600)) as display, Ingest(web) as ingest:
        assert [ingest.deliver(telegram) for telegram in telegrams] == ["stale", "rejected", "accepted"]
        assert [alert["event_id"] for alert in display.alerts()] == [fresh.event_id]
    wait_for(lambda: Reception.objects.count() == 3)

    errors = {bytes(telegram.body): telegram.error for telegram in Telegram.objects.all()}
    assert errors.keys() == set(telegrams) and "XML" in errors[telegrams[1]]
    assert set(Decision.objects.values_list("evaluation__report__event_id", "action", "reason")) == {
        (old.event_id, Action.NONE, Reason.STALE),
        (fresh.event_id, Action.ALERT, Reason.THRESHOLD),
    }
