from datetime import UTC, datetime

import pytest
from django.contrib.auth.models import Permission
from django.core.management import call_command

from forecasts.admin.sites_form import SiteForm
from forecasts.admin.sites_help import IDENTITY, POSITION, SETTINGS
from forecasts.models import Site
from forecasts.sites.headings import COLUMNS, RETIRED
from forecasts.sites.sheet import read_site_sheet
from tests.forecasts.reference import made_up

LIST = "/admin/forecasts/site/"
PAST = datetime(2020, 1, 1, tzinfo=UTC)
FUTURE = datetime(2090, 1, 1, 14, 59, 59, tzinfo=UTC)
SITE = {"code": "a", "name": "A", "latitude": "35.5", "longitude": "139.5"}


def submit(client, site=None, **values):
    """Posts the form as a browser would, with what it showed for the fields not given."""
    url = f"{LIST}{site.id}/change/" if site else f"{LIST}add/"
    form = client.get(url).context["adminform"].form
    shown = {
        field.name: value for field in form if (value := field.value()) is not None and value is not False
    }
    shown |= {
        name: form.fields[name].widget.format_value(value) for name, value in shown.items() if "until" in name
    }
    return client.post(url, shown | values, follow=True)


def listed(client, query):
    return [site.code for site in client.get(LIST + query).context["cl"].result_list]


def exported(response):
    return [row.values["code"] for row in read_site_sheet(b"".join(response), "s").rows]


@pytest.fixture
def viewer(client, django_user_model):
    user = django_user_model.objects.create_user("viewer", is_staff=True)
    user.user_permissions.add(Permission.objects.get(codename="view_site"))
    client.force_login(user)
    return client


def test_the_form_has_every_column():
    fields = {name for _, section in (IDENTITY, POSITION, *SETTINGS) for name in section["fields"]}
    assert set(COLUMNS) - fields == {RETIRED}
    assert RETIRED in SiteForm.declared_fields


def test_a_site_is_added_as_it_is_typed_and_told_what_it_lacks(admin_client):
    page = submit(admin_client, **SITE | {"code": "Ｔ－１", "latitude": "35度30分36秒"})
    assert Site.objects.values_list("code", "latitude", "min_long_period_class").get() == ("T-1", 35.51, 3)
    assert "cannot follow" in " ".join(map(str, page.context["messages"]))
    assert "Load the sub-area polygons" in page.text


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"latitude": "139.5", "longitude": "35.5"}, "are swapped"),
        ({"latitude": "37.57", "longitude": "126.98"}, "outside Japan"),
        ({"latitude": "nan"}, "Enter a number"),
        ({"name": "a\x1bb"}, "control character"),
        ({"code": "old"}, "A retired site has this code"),
        ({"accept_training": "on", "accept_training_until": "2020-01-01T00:00"}, "This is past"),
    ],
)
def test_the_form_refuses(admin_client, add_site, values, message):
    add_site("old", retired_at=PAST)
    assert message in submit(admin_client, **SITE | values).text
    assert Site.objects.count() == 1


def test_saving_one_field_disturbs_no_other(admin_client, add_site):
    opt_ins = {"accept_test": True, "accept_test_until": PAST, "accept_training_until": FUTURE}
    site = add_site("a", min_long_period_class=None, retired_at=PAST, **opt_ins)
    before = Site.objects.values().get()
    submit(admin_client, site, name="B")
    assert Site.objects.values().get() == before | {"name": "B"}


def test_a_site_is_retired_and_restored_but_never_deleted(admin_client, add_site):
    site = add_site("a")
    assert admin_client.post(f"{LIST}{site.id}/delete/", {"post": "yes"}).status_code == 403
    submit(admin_client, site, retired="on")
    assert (listed(admin_client, ""), listed(admin_client, "?state=retired")) == ([], ["a"])
    submit(admin_client, site, retired="")
    assert listed(admin_client, "") == ["a"]


@pytest.mark.parametrize(
    ("query", "codes"),
    [
        ("?q=東京", ["a"]),
        ("?lacks=sub_area", ["b"]),
        ("?lacks=amplification", ["a"]),
        ("?accepts=training", ["a"]),
        ("?state=all&group=g", ["b", "c"]),
    ],
)
def test_the_list_and_its_export_follow_the_filters(admin_client, add_site, query, codes):
    add_site("a", name="東京", area_code="350", accept_training=True, accept_training_until=FUTURE)
    add_site("b", group="g", avs30=300, accept_training=True, accept_training_until=PAST)
    add_site("c", group="g", retired_at=PAST)
    assert listed(admin_client, query) == codes
    for suffix in ("csv", "xlsx"):
        assert exported(admin_client.get(f"{LIST}export.{suffix}{query}")) == codes


def test_what_follows_from_the_position_is_shown(admin_client, add_site, tmp_path):
    files = made_up.jma_files() | {"j.csv": made_up.jshis_csv()}
    call_command("load_reference", made_up.write(tmp_path, files))
    latitude, longitude = made_up.WEST
    site = add_site("a", latitude=latitude, longitude=longitude)
    assert "901 試験県西部" in admin_client.get(LIST).text
    page = admin_client.get(f"{LIST}{site.id}/change/").text
    assert all(text in page for text in ("901 試験県西部", "From the position (J-SHIS)", "西市本町"))
    assert "site-notice" not in page

    Site.objects.update(area_code="902")
    assert "not the one at this position" in admin_client.get(f"{LIST}{site.id}/change/").text


def test_a_sites_text_stays_text(admin_client, add_site):
    site = add_site("a", name="<i>name", group='"><i>group', retired_at=PAST)
    for url in (f"{LIST}?state=all", f"{LIST}{site.id}/change/"):
        page = admin_client.get(url).text
        assert "&lt;i&gt;name" in page
        assert "<i>" not in page


def test_a_viewer_looks_and_exports_but_changes_nothing(viewer, add_site):
    site = add_site("a")
    add_site("b", retired_at=PAST)
    before = list(Site.objects.values())
    assert 'data-latitude="35.0"' in viewer.get(f"{LIST}{site.id}/change/").text
    assert exported(viewer.get(f"{LIST}export.csv")) == ["a"]
    assert exported(viewer.post(LIST, {"action": "export_xlsx", "_selected_action": site.id})) == ["a"]
    for url in (f"{site.id}/change/", "add/", "import/"):
        assert viewer.post(LIST + url, SITE).status_code == 403
    for action, count in (("change_settings", 2), ("retire", 1), ("restore", 2)):
        selection = {"action": action, "_selected_action": site.id, "select_across": 1, "count": count}
        viewer.post(f"{LIST}?state=all", selection | {"change": "group", "group": "x"})
    assert list(Site.objects.values()) == before


def test_staff_without_the_permission_get_no_export(client, django_user_model):
    client.force_login(django_user_model.objects.create_user("staff", is_staff=True))
    assert client.get(f"{LIST}export.csv").status_code == 403
