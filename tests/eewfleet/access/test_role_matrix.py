"""Every route, for every role. A route that is added must be given its row."""

import re

import httpx
from django.contrib import admin
from django.test import Client
from django.urls import URLResolver, get_resolver, resolve

from alerts.models import Drill
from eewfleet.models import ConfigurationChange
from receivers.models import Telegram
from tests.alerts.history.archive import Archive, felt, past_quake
from tests.support.clients import make_site
from tests.support.people import make_user, session_cookie

ROLES = ("anonymous", "stranger", "staff", "auditor", "admin")
#: Who gets in: each of these, and the roles after it. A stranger is safety staff of another site.
ANYONE, SIGNED_IN, OWN_STAFF, AUDITORS, ADMINS = (ROLES[first:] for first in range(5))

QUAKE = past_quake()
EVENT = f"real/{QUAKE.event_id}"

READING = {
    "/login/": ANYONE,
    "/admin/login/": ("anonymous", *AUDITORS),
    "/pair/": ANYONE,
    "/fronts/10/": ANYONE,
    "/api/v1/openapi.json": ANYONE,
    "/password/": SIGNED_IN,
    "/": SIGNED_IN,
    "/sites/toyama/": OWN_STAFF,
    "/sites/toyama/admission/": OWN_STAFF,
    "/api/v1/decisions": SIGNED_IN,
    "/status/": SIGNED_IN,
    "/status/faults/": SIGNED_IN,
    "/status/availability/": AUDITORS,
    "/status/availability/?format=xlsx": AUDITORS,
    "/history/": SIGNED_IN,
    f"/history/events/{EVENT}/": SIGNED_IN,
    f"/history/events/{EVENT}/sites/toyama/": OWN_STAFF,
    f"/history/map-data/{EVENT}/": SIGNED_IN,
    f"/history/replay/{EVENT}/": SIGNED_IN,
    f"/history/replay/{EVENT}/sites/toyama/": OWN_STAFF,
    f"/history/replay-data/{EVENT}/": SIGNED_IN,
    "/history/accuracy/?by=site": SIGNED_IN,
    "/history/corrections/": SIGNED_IN,
    "/history/sites/toyama/what-if/": OWN_STAFF,
    "/history/sites/toyama/outputs/": OWN_STAFF,
    "/history/telegrams/": AUDITORS,
    "/history/telegrams/{telegram}/": SIGNED_IN,
    "/history/telegrams/{telegram}/raw/": SIGNED_IN,
    "/history/export/decisions.csv": SIGNED_IN,
    "/history/export/outcomes.csv": SIGNED_IN,
    "/history/export/accuracy.csv?by=site": SIGNED_IN,
    "/drills/": AUDITORS,
    "/drills/new/": ADMINS,
    "/drills/{drill}/": AUDITORS,
    "/drills/preview/": AUDITORS,
    "/drills/preview/toyama/": AUDITORS,
    "/admin/": AUDITORS,
}
CHANGING = {
    f"/history/events/{EVENT}/sites/toyama/": ("staff", "admin"),
    "/history/sites/toyama/correction/": ADMINS,
    "/drills/new/": ADMINS,
    "/drills/demo/": ADMINS,
    "/drills/{drill}/stop/": ADMINS,
}
#: They hold nothing of any site's, and are tested with what they belong to.
HARMLESS = ("/logout/", "/language/", "/sounds/chime/")


def routes(patterns, prefix=""):
    for pattern in patterns:
        route = prefix + str(pattern.pattern).removeprefix("^" if prefix else "")
        if not isinstance(pattern, URLResolver):
            yield route
        elif pattern.namespace != "admin":
            yield from routes(pattern.url_patterns, route)


def test_every_route_has_a_row():
    paths = (re.sub(r"\{\w+\}", "1", path).partition("?")[0] for path in (*READING, *CHANGING, *HARMLESS))
    assert set(routes(get_resolver().url_patterns)) - {resolve(path).route for path in paths} == set()


def gets_in(answer):
    assert answer.status_code < 500, answer.request.url
    sent_to_sign_in = answer.status_code == 302 and "login/" in answer.headers["Location"]
    return not sent_to_sign_in and answer.status_code not in (401, 403, 404)


def test_each_role_gets_in_where_it_should_and_a_stranger_never_sees_the_site(start_web, run_command):
    toyama, other = make_site("toyama", name="Secret works", accept_training=True), make_site("other")
    Archive().receive(QUAKE.forecast(), felt(QUAKE, "4"))
    web = start_web(EEWFLEET_DEMO="1")
    run_command("dispatch", "--mode", "training", "--site", "toyama")
    ids = {"telegram": Telegram.objects.earliest("id").id, "drill": Drill.objects.get().id}
    users = {role: make_user(role) for role in ("auditor", "admin")}
    users |= {"staff": make_user("staff", sites=[toyama]), "stranger": make_user("staff", sites=[other])}

    found = {"GET": dict.fromkeys(READING, ()), "POST": dict.fromkeys(CHANGING, ())}
    for role in ROLES:
        cookie = session_cookie(users[role])["Cookie"] if role in users else "none=1"
        headers = {"Cookie": f"{cookie}; csrftoken={'a' * 32}", "X-CSRFToken": "a" * 32}
        with httpx.Client(base_url=web.url, headers=headers, trust_env=False, timeout=60) as client:
            for method, paths in found.items():
                for path in paths:
                    answer = client.request(method, path.format(**ids))
                    paths[path] += (role,) * gets_in(answer)
                    if role in ("anonymous", "stranger") and "toyama" not in path:
                        assert "toyama" not in answer.text and "Secret" not in answer.text, (role, path)
    assert found == {"GET": READING, "POST": CHANGING}


def test_in_the_admin_an_auditor_reads_everything_and_changes_nothing(db):
    site = make_site()
    staff, auditor = Client(), Client()
    staff.force_login(make_user("staff", sites=[site]))
    auditor.force_login(make_user("auditor"))
    changes = ConfigurationChange.objects.count()
    get_resolver().url_patterns  # noqa: B018 - registers the admin's pages
    for model, model_admin in admin.site._registry.items():
        base = f"/admin/{model._meta.app_label}/{model._meta.model_name}/"
        assert auditor.get(base, follow=True).status_code == 200, base
        row = model.objects.first()
        for route in routes(model_admin.urls):
            path = base + re.sub(r"<[^>]+>", str(row.pk) if row else "1", route)
            assert staff.get(path).status_code == staff.post(path).status_code == 302, path
            for action in (None, *(name for _, name, _ in model_admin._get_base_actions())):
                auditor.post(
                    path, {"action": action or "", "select_across": 1, "_selected_action": 1, "index": 0}
                )
        assert auditor.get(f"{base}add/").status_code in (403, 404), base
    assert ConfigurationChange.objects.count() == changes
