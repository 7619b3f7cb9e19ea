import csv
from io import BytesIO, StringIO

import openpyxl
import pytest
from django.core.management import call_command

from receivers.management.errors import BadInput
from tests.alerts.history.archive import STATION, confirm, felt, load_stations, past_quake
from tests.support.clients import make_site


@pytest.fixture
def year(archive, naha):
    """Forecast 4, 4, 4, 1 and 4 against 4, 5-, 2, 3 and "5- or more"; one with no forecast; a drill."""
    site = make_site(group="=north", accept_training=True)
    load_stations()
    quakes = [past_quake(1), past_quake(2), past_quake(3), past_quake(40, magnitude=4.0), past_quake(41)]
    for quake, observed in zip(quakes, ("4", "5-", "2", "3", "震度５弱以上未入電"), strict=True):
        archive.receive(quake.forecast(), felt(quake, observed))
    archive.receive(felt(past_quake(42), "3"), (drill := past_quake(43, mode="training")).forecast())
    for quake, after_s in ((quakes[0], 0.2), (quakes[1], 1.5), (drill, 0.1)):
        confirm(quake, site, after_s)
    return site


def exported(*arguments):
    call_command("export_history", *arguments, stdout=(output := StringIO()))
    return list(csv.DictReader(output.getvalue().splitlines()))


def test_the_figures_are_the_same_from_tallies_and_from_outcomes(year, signed_in):
    auditor, staff = signed_in(), signed_in("staff", sites=[year])
    for client, query in (
        (auditor, {}),
        (auditor, {"group": "=north"}),
        (auditor, {"site": "toyama"}),
        (staff, {}),
    ):
        figures = client.get("/history/accuracy/", query).context["figures"]
        counts = [figures.counts[name] for name in ("alerts", "hit", "miss", "false_alert", "unwarned")]
        assert counts == [4, 3, 1, 1, 1]
        assert (figures.errors, figures.exact, figures.within_one) == ([0, 1, 1, 1, 0, 1, 0], 25, 50)
        assert (figures.scored, figures.jma_score) == (3, 66.7)
        assert (figures.shown_promptly, figures.unconfirmed) == (25, 2)
        assert (figures.leads, figures.mean_lead_s) == ([0, 0, 0, 0, 4, 0, 0], pytest.approx(20.5, abs=1))


def test_periods_groups_sites_and_drills_are_kept_apart(year, signed_in):
    client = signed_in()

    def alerts(**query):
        rows = client.get("/history/accuracy/", query).context["rows"]
        return [(name, figures.counts["alerts"]) for _, name, figures in rows]

    assert alerts() == [("2025-04", 1), ("2025-03", 3)]
    assert alerts(by="group", last_day="2025-03-02") == [("=north", 2)]
    assert alerts(by="site") == [("Naha", 0), ("Toyama", 4)]
    assert alerts(by="site", group="=north") == [("Toyama", 4)]
    drills = client.get("/history/accuracy/", {"mode": "training"}).context["figures"]
    assert (drills.counts["alerts"], drills.counts["hit"], drills.shown_promptly) == (1, 0, 100)


def test_downloads_stream_and_keep_text_as_text(year, signed_in):
    client = signed_in()
    response = client.get("/history/export/accuracy.csv", {"by": "group"})
    (row,) = csv.DictReader(response.getvalue().decode("utf-8-sig").splitlines())
    assert response.streaming
    assert (row["group"], row["hit"], row["jma_score_percent"]) == ("'=north", "3", "66.7")

    response = client.get("/history/export/outcomes.xlsx", {"event_id": past_quake(40).event_id})
    header, values = openpyxl.load_workbook(BytesIO(response.getvalue())).active.values
    row = dict(zip(header, values, strict=True))
    assert [row[name] for name in ("group", "verdict", "intensity", "observed_intensity")] == [
        "=north",
        "miss",
        "1",
        "3",
    ]


def test_the_command_compares_first_and_says_how_each_intensity_was_found(archive, toyama, naha):
    load_stations()
    quake, unobserved, unwarned = past_quake(1), past_quake(2), past_quake(3)
    telegrams = (
        quake.forecast(),
        felt(quake, "5-", event_id="other"),
        unobserved.forecast(),
        felt(unwarned, "2"),
    )
    archive.receive(*telegrams, compare=False)

    def found(*arguments):
        columns = ("site", "reason", "observed_intensity", "observed_basis", "observed_place")
        return [tuple(row[name] for name in columns) for row in exported(*arguments)]

    assert found() == [
        ("naha", "below_threshold", "", "unlisted", ""),
        ("toyama", "threshold", "5-", "station", STATION.name),
        ("naha", "below_threshold", "", "no_report", ""),
        ("toyama", "threshold", "", "no_report", ""),
        ("toyama", "no_early_warning", "2", "station", STATION.name),
    ]
    assert found("--event", quake.event_id) == found("--event", "other") == found()[:2]
    assert found("--site", "naha", "--from", "2025-03-02", "--to", "2025-03-02") == found()[2:3]
    assert [row["verdict"] for row in exported("--outcomes")] == ["hit", "unverified", "quiet"]


def test_the_command_writes_a_workbook(year, tmp_path):
    call_command("export_history", "--output", tmp_path / "history.xlsx")
    assert openpyxl.load_workbook(tmp_path / "history.xlsx").active.max_row == len(exported()) + 1 == 14


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--from", "soon"], "--from: 'soon' is not a date"),
        (["--from", "2025-02-02", "--to", "2025-02-01"], "is after"),
        (["--site", "absent"], "no site 'absent'"),
        (["--output", "history.pdf"], "must end with"),
        (["--output", "absent/history.csv"], "No such file"),
    ],
)
def test_the_command_names_bad_input(db, arguments, cause):
    with pytest.raises(BadInput, match=cause):
        exported(*arguments)
