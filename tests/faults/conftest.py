import httpx
import psycopg
import pytest

from tests.support.clients import Display, Ingest
from tests.support.telegrams import Quake
from tests.support.waiting import wait_for


class Live:
    """A real `serve` with one site, seen only from outside."""

    def __init__(self, installation, folder):
        self.installation = installation
        self.accepted = []
        sheet = folder / "sites.csv"
        sheet.write_text("code,name,latitude,longitude,hold_s\ntoyama,Toyama,36.7,137.21,900\n")
        self._command("import_sites", sheet)
        self.display_token = self._command("create_token", "display", "toyama").split()[1]
        self.ingest_token = self._command("create_token", "ingest", "test").strip()

    def _command(self, *arguments):
        done = self.installation.run(*arguments)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def display(self):
        return Display(self.installation, "toyama", self.display_token)

    def ingest(self):
        return Ingest(self.installation, self.ingest_token)

    def alert(self, *displays, answer="accepted"):
        """Send a new earthquake, and see it on each display."""
        quake = Quake()
        with self.ingest() as ingest:
            assert ingest.deliver(quake.forecast()) == answer
        self.accepted.append(quake.event_id)
        for display in displays:
            display.alerts(lambda alerts: quake.event_id in [alert["event_id"] for alert in alerts])

    def wait_until(self, kind, level):
        """A fault behind the server shows on /readyz, and never fails it."""

        def shows():
            answer = httpx.get(f"{self.installation.url}/readyz", trust_env=False, timeout=60)
            assert answer.status_code == 200, answer.text
            return answer.json()["checks"].get(kind) == level

        wait_for(shows, f"{kind} to be {level}", timeout=120, interval=0.25)

    def database(self):
        return psycopg.connect(self.installation.database_url)

    def rows(self, query):
        with self.database() as connection:
            return connection.execute(query).fetchall()

    def wait_for_history(self):
        """Each accepted telegram has its one decision. Read directly, since export_history would help."""
        query = """
            SELECT event_id FROM alerts_decision
            JOIN alerts_evaluation ON alerts_evaluation.id = evaluation_id
            JOIN receivers_storedreport ON receivers_storedreport.id = report_id
            WHERE action = 1 ORDER BY event_id
        """
        expected = [(event_id,) for event_id in sorted(self.accepted)]
        patience = {"timeout": 120, "interval": 0.25, "ignoring": psycopg.OperationalError}
        wait_for(lambda: self.rows(query) == expected, "the history to catch up", **patience)
        # A peer's journal has the decision too, so it can be in before the receiving process's reception.
        receptions = "SELECT count(*) FROM receivers_reception"
        wait_for(lambda: self.rows(receptions)[0][0] >= len(expected), "the receptions", **patience)
        assert self.rows(receptions) == [(len(expected),)]
        assert self.rows("SELECT * FROM receivers_unarchivedrecord") == []


@pytest.fixture
def start_live(new_installation, tmp_path):
    return lambda *arguments: Live(new_installation(*arguments, migrated=True).start(), tmp_path)
