import pytest
from django.contrib.auth.models import User
from django.core.management import call_command

from eewfleet.access.roles import Role, role_of
from eewfleet.models import ConfigurationChange
from receivers.models import IngestToken
from tests.support.clients import make_site
from tests.support.people import PASSWORD, make_user

pytestmark = pytest.mark.django_db

NO_GRANTS = {"site_grants-TOTAL_FORMS": 0, "site_grants-INITIAL_FORMS": 0}


@pytest.fixture
def admin(client):
    client.force_login(user := make_user())
    return user


def changes(model):
    return list(ConfigurationChange.objects.filter(model=model).order_by("id"))


def test_a_save_is_logged_with_before_and_after_and_one_that_changes_nothing_is_not():
    site = make_site()
    site.save()
    site.min_intensity = "5-"
    site.save()
    added, changed = changes("forecasts.site")
    assert (added.action, added.fields["code"]) == ("added", [None, "toyama"])
    assert (changed.action, changed.fields) == ("changed", {"min_intensity": ["3", "5-"]})
    assert changed.author.startswith("(command")


def test_an_import_is_logged_site_by_site(tmp_path):
    make_site()
    sheet = tmp_path / "sites.csv"
    sheet.write_text("code,name,latitude,longitude\ntoyama,Renamed,36.7,137.21\nnew,New,35,139\n")
    call_command("import_sites", sheet)
    logged = {change.subject: change for change in changes("forecasts.site")[1:]}
    assert logged["Renamed (toyama)"].fields == {"name": ["Toyama", "Renamed"]}
    assert logged["New (new)"].action == "added"


def test_a_token_is_shown_once_and_logged_without_its_digest(client, admin):
    page = client.post("/admin/receivers/ingesttoken/add/", {"name": "<b>relay</b>"})
    token = IngestToken.objects.get()
    assert b"eew_" in page.content
    assert b"eew_" not in client.get(f"/admin/receivers/ingesttoken/{token.pk}/change/").content
    client.post("/admin/receivers/ingesttoken/", {"action": "revoke", "_selected_action": token.pk})

    added, revoked = changes("receivers.ingesttoken")
    assert (added.author, added.fields["digest"]) == (admin.username, [None, "(hidden)"])
    assert list(revoked.fields) == ["revoked_at"]
    listing = client.get("/admin/eewfleet/configurationchange/").content.decode()
    assert "&lt;b&gt;relay" in listing
    assert "<b>relay" not in listing


def test_a_new_user_gets_a_role_and_the_log_has_it_but_not_the_password(client, admin):
    form = {"username": "new", "role": "auditor", "usable_password": "true", **NO_GRANTS}
    client.post("/admin/auth/user/add/", form | {"password1": PASSWORD, "password2": PASSWORD})
    user = User.objects.get(username="new")
    assert (role_of(user), user.is_staff) == (Role.AUDITOR, True)
    logged = [change.fields for change in changes("auth.user") if change.subject == "new"]
    assert logged[0]["password"] == [None, "(hidden)"]
    assert logged[-1] == {"groups": [[], ["auditor"]]}


def test_the_last_admin_cannot_be_demoted(client, admin):
    def demote():
        form = {"username": admin.username, "role": "staff", "is_active": "on", **NO_GRANTS}
        client.post(f"/admin/auth/user/{admin.pk}/change/", form)
        return role_of(User.objects.get(pk=admin.pk))

    assert demote() is Role.ADMIN
    make_user("admin")
    assert demote() is Role.STAFF


def test_a_name_stays_one_persons(client, admin):
    user = make_user("staff", username="sato")
    form = {
        "username": "suzuki",
        "email": "sato@example.com",
        "role": "staff",
        "is_active": "on",
        **NO_GRANTS,
    }
    client.post(f"/admin/auth/user/{user.pk}/change/", form)
    user.refresh_from_db()
    assert (user.username, user.email) == ("sato", "sato@example.com")
    assert client.post(f"/admin/auth/user/{user.pk}/delete/", {"post": "yes"}).status_code == 403

    User.objects.filter(pk=user.pk).update(username="renamed-before")
    refused = client.post("/admin/auth/user/add/", form | {"username": "Sato", "usable_password": "false"})
    assert list(refused.context["adminform"].form.errors) == ["username"]
