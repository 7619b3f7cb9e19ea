from alerts.outputs.history import Attempt, AttemptsEntry
from receivers.journal.entries import Record

SET_ASIDE = (
    "INSERT INTO receivers_unarchivedrecord (kind, content, error, failed_at) VALUES (%s, %s, '', now())"
)


def test_the_fault_ends_once_the_record_has_gone_in(start_live):
    live = start_live()
    [(site_id,)] = live.rows("SELECT id FROM forecasts_site")
    record = Record.of(
        AttemptsEntry("test", [Attempt(site_id, 1, "lamp", "modbus", "", "real", "1", "on", 1.7e9)])
    )
    with live.database() as connection:
        connection.execute(SET_ASIDE, [record.kind, record.content])
    live.wait_until("journal", "degraded")
    assert live.installation.run("retry_records").stdout == "Records archived: 1.\n"
    live.wait_until("journal", "ok")
