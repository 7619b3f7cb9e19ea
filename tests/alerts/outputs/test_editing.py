"""The command, the admin and the preview of a test."""

import re
from datetime import time
from io import StringIO

import pytest
from django.core.management import call_command

from alerts.models import Output
from alerts.outputs.configuration import outputs_driven
from forecasts.models import Site
from receivers.management.errors import BadInput
from receivers.runtime.vault import unseal
from tests.support.clients import make_site
from tests.support.people import make_user

pytestmark = pytest.mark.django_db
COIL = "modbus://127.0.0.1:1502/1?coil=3"
LIST = "/admin/alerts/output/"


def add_output(kind, url, *options, site="toyama"):
    call_command(
        "add_output", "--site", site, "--kind", kind, "--url", url, *options, stdout=(out := StringIO())
    )
    return Output.objects.latest("id"), out.getvalue()


def test_the_command_seals_the_url_and_prints_a_webhooks_secret():
    make_site()
    hook, printed = add_output("webhook", "https://app.example/s3cret")
    assert "s3cret" not in printed + repr(Output.objects.values().get())
    assert (unseal(hook.sealed_url), unseal(hook.sealed_secret)) == (
        "https://app.example/s3cret",
        printed.split()[-1],
    )


def test_a_url_with_a_password_can_come_from_stdin(monkeypatch):
    make_site()
    monkeypatch.setattr("sys.stdin", StringIO("mqtt://user:s3cret@broker/eew\n"))
    assert unseal(add_output("mqtt", "-")[0].sealed_url) == "mqtt://user:s3cret@broker/eew"


def test_a_password_that_reads_as_a_topic_is_not_shown():
    make_site()
    assert "s3cret" not in add_output("mqtt", "mqtt://user:12/s3cret@broker/eew")[1]


@pytest.mark.parametrize(("first", "second"), [([], ["--drills-only"]), (["--drills-only"], [])])
def test_a_drill_and_a_real_output_cannot_share_a_coil(first, second):
    make_site(), make_site("naha")
    add_output("modbus", COIL, *first)
    with pytest.raises(BadInput, match="has the same coil"):
        add_output("modbus", COIL, *second, site="naha")


def test_options_go_on_top_of_a_preset():
    make_site()
    options = "--preset fire_code_pa --pulse 15 --min-intensity 5- --days fri-mon,wed --hours 8:30-24:00"
    coil, _ = add_output("modbus", COIL, *options.split())
    assert (coil.pulse_s, coil.once, coil.follows_cancellation, coil.min_intensity) == (15, True, False, "5-")
    assert (coil.days, coil.hours_from, coil.hours_until) == ("13567", time(8, 30), time(0))


@pytest.mark.parametrize(
    "options",
    [
        "--site nowhere",
        "--kind fax",
        "--url modbus://plc/1",
        "--preset loud",
        "--pulse 0",
        "--pulse ",
        "--seconds-before ",
        "--min-long-period-class ",
        "--pulse nan",
        "--pulse soon",
        "--min-intensity 5",
        "--min-long-period-class 5",
        "--seconds-before -1",
        "--stage later",
        "--body cap",
        "--days someday",
        "--hours 9-5",
        "--hours 09:00-09:00",
    ],
)
def test_bad_input_names_its_option_and_adds_nothing(options):
    make_site()
    with pytest.raises(BadInput, match=f"^{options.split()[0]}: [^ぁ-ん]+$"):
        add_output("modbus", COIL, *options.split(" "))
    assert not Output.objects.exists()


def test_the_preview_names_what_each_mode_drives():
    make_site(), make_site("naha")
    real, drill = add_output("modbus", COIL)[0], add_output("modbus", f"{COIL}0", "--drills-only")[0]
    Output.objects.filter(id=add_output("modbus", COIL)[0].id).update(enabled=False)
    add_output("modbus", COIL, site="naha")
    sites = Site.objects.filter(code="toyama")
    driven = [list(outputs_driven(sites, mode)) for mode in ("real", "training", "test")]
    assert driven == [[real], [drill], [real, drill]]


def form(**values):
    return {"name": "PA", "enabled": "on", "stage": "alert", "body": "json", "days": list("12345"), **values}


def test_the_admin_shows_a_secret_once_and_keeps_a_url_that_is_left_empty(client):
    client.force_login(make_user())
    added = client.post(
        f"{LIST}add/", form(site=make_site().id, kind="webhook", url="https://app.example/s3cret")
    )
    hook = Output.objects.get()
    secret, change = unseal(hook.sealed_secret), f"{LIST}{hook.id}/change/"
    assert secret in added.text
    assert client.post(change, form(name="Renamed")).status_code == 302
    hook.refresh_from_db()
    assert (hook.name, hook.days, unseal(hook.sealed_secret)) == ("Renamed", "12345", secret)
    assert unseal(hook.sealed_url) == "https://app.example/s3cret"
    for page in (LIST, change, f"{LIST}{hook.id}/try/", f"{LIST}{hook.id}/history/"):
        assert not re.search(f"s3cret|whsec_|{hook.sealed_url}", client.get(page).text)
    renewed = client.post(change, form(new_secret="on"))
    assert secret != unseal(Output.objects.get().sealed_secret) in renewed.text
    Output.objects.update(sealed_secret="under another key")
    renewed = client.post(change, form(url="https://app.example/s3cret"))
    assert unseal(Output.objects.get().sealed_secret) in renewed.text


def test_the_admin_applies_a_preset_and_refuses_a_bad_url(client):
    client.force_login(make_user())
    values = form(site=make_site().id, kind="modbus", preset="fire_code_pa", follows_cancellation="on")
    for bad, field in [
        ({"url": ""}, "url"),
        ({"url": "modbus://plc"}, "url"),
        ({"url": COIL, "days": []}, "days"),
    ]:
        assert list(client.post(f"{LIST}add/", values | bad).context["adminform"].form.errors) == [field]
    client.post(f"{LIST}add/", values | {"url": COIL})
    assert Output.objects.values_list("pulse_s", "once", "follows_cancellation").get() == (12, True, False)


def test_an_auditor_looks_and_neither_changes_nor_tries(client):
    site = make_site()
    page = f"{LIST}{add_output('modbus', COIL, '--pulse', '7', '--days', 'sun-mon')[0].id}"
    client.force_login(make_user("auditor"))
    assert "7秒間、月日" in client.get(f"{page}/change/").text
    assert [client.post(f"{page}/{view}/", form()).status_code for view in ("change", "try")] == [403, 403]
    client.force_login(make_user("staff", sites=[site]))
    assert client.post(f"{page}/try/").url.startswith(("/admin/login/", "/accounts/login/", "/login/"))
