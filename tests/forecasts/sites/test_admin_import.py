import pytest
from django.contrib.sessions.models import Session
from django.core.files.uploadedfile import SimpleUploadedFile
from django.utils import timezone

from forecasts.models import Site

IMPORT = "/admin/forecasts/site/import/"
SHEET = "code,name,latitude,longitude,min_intensity,retired\na,a,35,139,5弱,\nb,<i>B,36,140,,はい"


def upload(client, text=SHEET):
    return client.post(IMPORT, {"file": SimpleUploadedFile("拠点.csv", text.encode("cp932"))})


def confirm(client, preview):
    form = {"upload": preview.context["upload"], "fingerprint": preview.context["plan"].fingerprint()}
    return client.post(IMPORT, form, follow=True)


@pytest.fixture
def preview(admin_client, add_site):
    add_site("a")
    return upload(admin_client)


def test_the_preview_changes_nothing_and_the_confirmation_does_it_once(
    admin_client, admin_user, preview, signals
):
    assert preview.context["changes"][0][1] == [("intensity threshold", "3", "5-")]
    assert "&lt;i&gt;B" in preview.text
    assert list(Site.objects.values_list("min_intensity", flat=True)) == ["3"]
    assert "1 added, 1 updated" in confirm(admin_client, preview).text
    assert list(Site.objects.values_list("min_intensity", flat=True)) == ["5-", "3"]
    assert "already imported" in confirm(admin_client, preview).text
    assert [author for author, _ in signals] == [admin_user]


def test_a_change_meanwhile_calls_for_another_look(admin_client, preview):
    Site.objects.update(min_intensity="7")
    again = confirm(admin_client, preview)
    assert "changed meanwhile" in again.text
    assert Site.objects.get().min_intensity == "7"
    assert again.context["changes"][0][1] == [("intensity threshold", "7", "5-")]
    assert "1 added, 1 updated" in confirm(admin_client, again).text


def test_a_change_that_the_sheet_does_not_touch_is_kept(admin_client, preview):
    Site.objects.update(hold_s=99)
    confirm(admin_client, preview)
    assert Site.objects.values_list("min_intensity", "hold_s").get(code="a") == ("5-", 99)


def test_an_upload_is_its_owners_alone(client, django_user_model, preview):
    client.force_login(django_user_model.objects.create_superuser("other"))
    assert "has expired" in confirm(client, preview).text
    assert Site.objects.count() == 1


def test_an_upload_expires(admin_client, preview):
    Session.objects.filter(pk=preview.context["upload"]).update(expire_date=timezone.now())
    assert "has expired" in confirm(admin_client, preview).text
    assert Site.objects.count() == 1


def test_every_problem_is_listed_in_the_readers_language(admin_client):
    admin_client.defaults["HTTP_ACCEPT_LANGUAGE"] = "ja"
    page = upload(admin_client, "拠点コード,緯度,経度\na,139,35\na,35,139")
    assert [(each.row, each.column) for each in page.context["problems"]] == [
        (2, "緯度/経度"),
        (3, "拠点コード"),
    ]
    assert "入れ替わっています" in page.text
