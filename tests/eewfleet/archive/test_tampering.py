"""Whatever somebody with only the database does to what was sealed, verifying names it."""

import re
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.utils import timezone

from alerts.models import Decision
from eewfleet.archive.chain import current_head, head_file
from eewfleet.archive.sealing import seal_history
from eewfleet.models import Seal
from forecasts.models import Site
from tests.eewfleet.archive.past import answer, problems, tamper

EDIT = "UPDATE alerts_answer SET status = 'help'"
UNSEAL = """DELETE FROM eewfleet_seal
            WHERE number >= (SELECT number FROM eewfleet_seal WHERE subject = 'alerts_answer')"""


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("UPDATE alerts_decision SET action = 0", r"alerts_decision, evaluation_id .*: edited"),
        ("UPDATE alerts_decision SET value = value + 1e-12", r"alerts_decision.*edited"),
        (
            "UPDATE alerts_evaluation SET decided_at = decided_at - interval '1 us'",
            r"alerts_evaluation.*edited",
        ),
        ("UPDATE receivers_telegram SET body = body || ' '", r"receivers_telegram, id .*edited"),
        ("UPDATE receivers_telegram SET sha256 = reverse(sha256)", r"receivers_telegram.*edited"),
        ("UPDATE receivers_storedreport SET content = content - 'final'", r"receivers_storedreport.*edited"),
        ("UPDATE alerts_answer SET note = '', author = note || author", r"alerts_answer.*edited"),
        (
            "DELETE FROM receivers_reception WHERE id = (SELECT max(id) FROM receivers_reception)",
            ": 1 deleted",
        ),
        ("DELETE FROM alerts_decision WHERE action = 1", r"alerts_decision.*: 1 deleted"),
        ("TRUNCATE alerts_decision", r"alerts_decision.*: 4 deleted"),
        (
            "CREATE TEMP TABLE twin AS TABLE alerts_answer; UPDATE twin SET id = -id; "
            "INSERT INTO alerts_answer TABLE twin",
            r"alerts_answer.*: 1 inserted",
        ),
        ("DELETE FROM eewfleet_seal WHERE number IN (2, 3)", "^seals 2 to 3: removed"),
        ("DELETE FROM eewfleet_seal WHERE number = 1", "^seal 1: removed"),
        ("UPDATE eewfleet_seal SET year = 1999 WHERE number = 2", "^seal 2: altered"),
        ("ALTER TABLE alerts_decision DROP COLUMN warning", "alerts_decision.*no longer"),
        ("DROP TABLE alerts_decision", "alerts_decision: the table is gone"),
    ],
)
def test_it_is_named(history, statement, expected):
    assert problems() == []
    tamper(statement)
    found = problems()
    assert found
    assert all(re.search(expected, problem) for problem in found), found


def test_seals_cannot_be_recomputed_without_the_key(history, settings):
    key, settings.SECRET_KEY = settings.SECRET_KEY, "a guess"
    tamper(f"{EDIT}; DELETE FROM eewfleet_seal")
    seal_history()
    settings.SECRET_KEY = key
    assert problems() == [
        f"seals 1 to {Seal.objects.count()}: altered, forged, or made under another secret key"
    ]


def test_a_head_kept_elsewhere_shows_that_the_chain_was_cut_and_sealed_again(history):
    head = current_head()
    tamper(f"{EDIT}; {UNSEAL}")
    seal_history()
    assert problems(head) == [f"seal {head.number}, the head given, was removed or replaced"]


@pytest.mark.django_db(transaction=True)
def test_so_does_the_head_in_the_data_folder_however_the_chain_grows(history, toyama):
    head = current_head()
    tamper(f"{EDIT}; {UNSEAL}")
    for _ in range(3):
        answer(toyama)
        seal_history()
    assert problems() == [f"seal {head.number}, the head kept in {head_file()}, was removed or replaced"]


def test_a_retired_site_keeps_its_history(history):
    Site.objects.update(retired_at=timezone.now(), name="Closed")
    assert Decision.objects.filter(site__code="toyama").count() == 2 * 2
    assert problems() == []


def test_the_command_prints_the_head_or_fails(history, toyama):
    head, printed = current_head(), StringIO()
    answer(toyama)
    call_command("verify_history", "--head", str(head), stdout=printed)
    assert printed.getvalue().endswith(f"Not sealed yet: 1.\nHead: {head}\n")

    with pytest.raises(CommandError, match="--head: a head is") as refusal:
        call_command("verify_history", "--head", "12")
    assert refusal.value.returncode == 2

    tamper(EDIT)
    with pytest.raises(CommandError, match="NOT intact") as failure:
        call_command("verify_history", stdout=printed)
    assert failure.value.returncode == 1
    assert "alerts_answer" in printed.getvalue()
