"""The head in the data folder cannot go unnoticed."""

import pytest

from eewfleet.archive.backup import back_up
from eewfleet.archive.chain import current_head, head_file, kept_head
from eewfleet.archive.sealing import seal_history
from tests.eewfleet.archive.past import answer, problems, tamper

pytestmark = pytest.mark.django_db(transaction=True)


def seal_more(site):
    answer(site)
    seal_history()


def test_a_file_that_is_gone_is_told_also_after_the_next_seal_has_made_a_new_one(toyama, tmp_path):
    seal_more(toyama)
    head_file().unlink()
    [problem] = problems()
    assert f"{head_file()} is gone" in problem

    for _ in range(2):
        seal_more(toyama)
    assert kept_head() == current_head()
    [problem] = problems()
    assert "history_head" in problem


def test_a_machine_that_never_sealed_misses_no_head(toyama, settings, tmp_path):
    seal_more(toyama)
    settings.DATA_DIR = tmp_path
    assert problems() == []


@pytest.mark.parametrize(
    "spoil", [lambda: tamper("DELETE FROM eewfleet_seal"), lambda: head_file().write_bytes(b"\xff")]
)
def test_a_head_that_was_told_as_lost_is_settled_by_moving_it_away(toyama, spoil):
    seal_more(toyama)
    spoil()
    seal_more(toyama)
    assert len(problems()) == 1
    head_file().unlink()
    seal_more(toyama)
    assert (problems(), kept_head()) == ([], current_head())


def test_a_backup_does_not_hide_that_the_file_was_gone(toyama, tmp_path):
    seal_more(toyama)
    head_file().unlink()
    back_up(tmp_path / "backup.zip", (warnings := []).append)
    assert ["history_head is gone" in warning for warning in warnings] == [True]
