import pytest
from django.test import Client
from django.utils import timezone
from jsonschema import Draft202012Validator

from eewfleet.api.resources import RESOURCES
from eewfleet.models import ApiToken
from tests.alerts.history.archive import Archive, felt, import_telegrams, past_quake
from tests.support.clients import bearer, ingest_token, make_site
from tests.support.people import make_user

pytestmark = pytest.mark.django_db

FIRST, SECOND = past_quake(1), past_quake(2)


@pytest.fixture(autouse=True)
def history(db):
    make_site("toyama", group="north"), make_site("naha", group="south")
    Archive().receive(
        FIRST.forecast(1), FIRST.forecast(2, magnitude=7.6), felt(FIRST, "5+"), SECOND.forecast()
    )


def client_of(user):
    token = ApiToken(user=user)
    secret = token.generate()
    token.save()
    return Client(headers=bearer(secret))


def everything(client, name, **query):
    rows, after = [], ""
    while after is not None:
        page = client.get(f"/api/v1/{name}", query | {"limit": 1, "after": after}).json()
        rows, after = rows + page["results"], page["next"]
    return rows


def test_pages_join_up_and_fit_the_description():
    client, description = client_of(make_user("auditor")), Client().get("/api/v1/openapi.json").json()
    assert len(description["paths"]) == len(RESOURCES)
    for path, methods in description["paths"].items():
        schema = methods["get"]["responses"]["200"]["content"]["application/json"]["schema"]
        page = client.get(path).json()
        Draft202012Validator(description | schema).validate(page)
        assert page["results"] == everything(client, path.rpartition("/")[2]) != []


def test_an_event_with_its_decisions_and_its_outcome():
    client = client_of(make_user("auditor"))
    [event] = everything(client, "events", to="2025-03-01")
    assert (event["event_id"], event["max_observed"], event["source"]["name"]) == (
        FIRST.event_id,
        "5+",
        FIRST.name,
    )
    rows = everything(client, "decisions", event=FIRST.event_id, site="toyama")
    assert [(row["serial"], row["action"], row["intensity"]) for row in rows] == [
        (1, "alert", "4"),
        (2, "update", "5+"),
    ]
    [outcome] = everything(client, "outcomes", event=FIRST.event_id, group="north")
    assert (outcome["verdict"], outcome["observed_intensity"], outcome["observed_basis"]) == (
        "hit",
        "5+",
        "area",
    )


@pytest.mark.parametrize("name", ["events", "outcomes", "decisions"])
def test_what_was_imported_says_so(name):
    import_telegrams((old := past_quake(3)).forecast())
    rows = everything(client_of(make_user("auditor")), name)
    assert {(row["event_id"], row["imported"]) for row in rows} == {
        (FIRST.event_id, False),
        (SECOND.event_id, False),
        (old.event_id, True),
    }


def test_a_token_sees_what_its_user_sees_and_only_while_both_are_valid():
    client = client_of(user := make_user("staff", groups=["south"]))
    assert [site["code"] for site in everything(client, "sites")] == ["naha"]
    assert {row["site"] for row in everything(client, "decisions") + everything(client, "outcomes")} == {
        "naha"
    }
    assert client.post("/api/v1/sites").status_code == 405

    user.is_active = False
    user.save()
    revoked = client_of(make_user())
    ApiToken.objects.exclude(user=user).update(revoked_at=timezone.now())
    for stranger in (client, revoked, Client(), Client(headers=bearer(ingest_token()))):
        assert stranger.get("/api/v1/sites").status_code == 401


@pytest.mark.parametrize(
    "query",
    [
        "limit=0",
        "limit=x",
        "after=x",
        "after=%0A",
        "after=1-2%0A",
        "from=soon",
        "mode=x",
        "site=%00",
        "evnet=1",
    ],
)
def test_a_bad_parameter_is_named(query):
    answer = client_of(make_user()).get(f"/api/v1/decisions?{query}")
    assert answer.status_code == 400
    assert query.partition("=")[0] in answer.json()["detail"]
