from datetime import timedelta

import pytest
from django.utils import timezone

from alerts.drills.notices import save_reply
from alerts.models import Notice
from eewfleet.models import ConfigurationChange
from forecasts.models import Site
from tests.support.clients import make_site
from tests.support.people import make_user

pytestmark = pytest.mark.django_db
NOW = timezone.now()
SOONER, UNTIL, LATER = (NOW + timedelta(days=days) for days in (1, 2, 3))


def ask(**fields):
    return Notice.objects.create(**{"title": "訓練", "until": UNTIL, "opt_in": "training", **fields})


@pytest.mark.parametrize(
    ("before", "answers", "after"),
    [
        ((False, None), [True], (True, UNTIL)),
        ((False, LATER), [True], (True, UNTIL)),
        ((True, SOONER), [True], (True, UNTIL)),
        ((True, LATER), [True], (True, LATER)),
        ((True, None), [True], (True, None)),
        ((True, None), [False], (False, None)),
        ((True, None), [False, False, True], (True, None)),
        ((True, LATER), [False, True], (True, LATER)),
        ((False, None), [True, False, True], (True, UNTIL)),
    ],
)
def test_an_opt_in_expires_with_the_notice_and_shortens_none(before, answers, after):
    make_site(accept_training=before[0], accept_training_until=before[1])
    notice = ask()
    for accept in answers:
        save_reply(notice.id, "toyama", accept, "sato", NOW)
    assert Site.objects.values_list("accept_training", "accept_training_until").get() == after
    assert not Site.objects.get().accept_test
    assert notice.replies.get().accepted == answers[-1]


def test_the_change_log_names_who_answered():
    make_site()
    save_reply(ask(opt_in="test").id, "toyama", True, "sato", NOW)
    change = ConfigurationChange.objects.latest("id")
    assert (change.author, change.fields["accept_test"]) == ("sato", [False, True])


@pytest.mark.parametrize("fields", [{"until": NOW}, {"opt_in": ""}, {"groups": ["other"]}])
def test_only_a_site_that_is_being_asked_can_answer(fields):
    make_site()
    with pytest.raises(ValueError, match="no current notice"):
        save_reply(ask(**fields).id, "toyama", True, "sato", NOW)
    assert not Site.objects.get().accept_training


@pytest.mark.parametrize("role", ["admin", "auditor"])
def test_the_admin_shows_who_has_answered(client, role):
    for code in ("in", "out", "silent"):
        make_site(code, group="chubu")
    make_site("naha")
    notice = ask(groups=["chubu"])
    save_reply(notice.id, "in", True, "sato", NOW)
    save_reply(notice.id, "out", False, "suzuki", NOW)
    client.force_login(make_user(role))
    for path in ("", f"{notice.id}/change/"):
        page = client.get(f"/admin/alerts/notice/{path}", headers={"Accept-Language": "en"})
        assert "1 in, 1 out, 1 not answered" in page.text
    assert "suzuki" in page.text
