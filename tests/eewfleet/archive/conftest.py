import pytest

from eewfleet.archive.sealing import seal_history
from tests.alerts.history.archive import Archive
from tests.eewfleet.archive.past import answer, story
from tests.support.clients import make_site


@pytest.fixture(autouse=True)
def data_dir(settings, tmp_path):
    settings.DATA_DIR = tmp_path / "data"
    settings.DATA_DIR.mkdir()
    return settings.DATA_DIR


@pytest.fixture
def toyama(db):
    return make_site("toyama")


@pytest.fixture
def history(toyama):
    """An earthquake in 2021 and one in 2022, at two sites, all sealed."""
    make_site("naha")
    Archive().receive(*story(2021), *story(2022))
    answer(toyama, "全員無事\t\\N\n")
    seal_history()
