"""Has a release store a little of everything, for test_stored_data.py.

    python -m tests.releases.write CHECKOUT_OF_THE_RELEASE tests/releases/N.tar.xz

The site, the earthquakes and the secrets in the file are made up.
"""

import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path
from tempfile import TemporaryDirectory

import django

#: The stored output names it, so it cannot be chosen afresh. It lies below the ports that workers use.
RELAYS_PORT = 14502
OLD_YEAR = 2020
#: What belongs to running processes. The database is kept as SQL, which is a thousandth of its folder.
_LEFT_OUT = {"postgres", "valkey", "serve", "beat", "findings", "peers"}


def write(checkout, out):
    from eewfleet.services import postgres
    from tests.alerts.outputs.devices import Relays
    from tests.eewfleet.archive.past import story
    from tests.support.clients import Display, Ingest
    from tests.support.installation import Installation
    from tests.support.telegrams import Quake
    from tests.support.waiting import wait_for

    program, env = (sys.executable, checkout / "manage.py"), {"EEWFLEET_NTP_SERVERS": ""}
    release = Installation(out / "data", out.parent / "log", program=program, env=env).start()

    def run(*arguments):
        done = release.run(*arguments)
        assert done.returncode == 0, done.stderr
        return done.stdout

    relays, quake, sheet = Relays(), Quake(), out.parent / "sites.csv"
    relays.port = RELAYS_PORT
    relays.start()
    sheet.write_text("code,name,latitude,longitude,area_code,hold_s\ntoyama,富山工場,36.7,137.21,380,900\n")
    run("import_sites", sheet)
    run("add_output", "--site", "toyama", "--kind", "modbus", "--url", relays.url())
    tokens = (
        run("create_token", "display", "toyama").split()[1],
        run("create_token", "ingest", "test").strip(),
    )
    for number, telegram in enumerate(story(OLD_YEAR)):
        (path := out.parent / f"{number}.xml").write_bytes(telegram)
        run("import_telegrams", path)

    with Display(release, "toyama", tokens[0]) as display, Ingest(release, tokens[1]) as ingest:
        assert ingest.deliver(quake.forecast(1)) == "accepted"
        wait_for(relays.is_closed)
        answer = {"event_id": quake.event_id, "mode": "real", "status": "help", "note": "棚が倒れた"}
        display.send({"type": "answer", **answer})
        wait_for((release.data_dir / "faults.json").exists)
        history = run("export_history")
        run("archive_history", OLD_YEAR)
        run("backup", out / "backup.zip")
        dump = [postgres.installation(release.data_dir) / "bin/pg_dump", release.database_url]
        (out / "database.sql").write_bytes(subprocess.check_output(dump))
        # The database was dumped before this one, so only the journal has it.
        with release.without("valkey"):
            assert ingest.deliver(quake.forecast(2, magnitude=8.0, after=15)) == "accepted"
            state = display.next("state", lambda state: any(a["revision"] == 2 for a in state["alerts"]))
            release.process.kill()
            os.kill(release.pid("web-1"), 9)
    wait_for(lambda: not release.pid("postgres"))
    expected = {"tokens": tokens, "history": history, "state": state}
    (out / "expected.json").write_text(json.dumps(expected, ensure_ascii=False, indent=1))


def anonymous(member):
    member.uname = member.gname = ""
    return None if _LEFT_OUT & {*Path(member.name).parts} else member


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        os.environ |= {"DJANGO_SETTINGS_MODULE": "eewfleet.settings", "EEWFLEET_DATA": f"{folder}/unused"}
        django.setup()
        (out := Path(folder) / "out").mkdir()
        write(Path(sys.argv[1]).resolve(), out)
        with tarfile.open(sys.argv[2], "w:xz") as archive:
            archive.add(out, ".", filter=anonymous)
