"""Commands work whether or not `serve` is running."""

import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from eewfleet.services.processes import spawn
from tests.support.processes import MANAGE, environment
from tests.support.waiting import wait_for


def shell(code):
    return "shell", "--verbosity=0", "-c", code


COUNT_USERS = "print(User.objects.count(), flush=True)"


@contextmanager
def long_command(installation):
    """One that uses the database, waits for a line, and uses the same connection again."""
    command = [*MANAGE, *shell(f"{COUNT_USERS}; input(); {COUNT_USERS}")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with spawn(command, env=environment(installation.env), **pipes) as process:
        try:
            assert process.stdout.readline() == b"0\n"
            yield process
        finally:
            process.kill()


def test_several_first_commands_at_once_share_one_database_and_stop_it(new_installation):
    installation = new_installation()
    with ThreadPoolExecutor() as threads:
        results = list(threads.map(lambda n: installation.run(*shell(f"User(username='{n}').save()")), "abc"))

    assert [(result.returncode, result.stdout, result.stderr) for result in results] == [(0, "", "")] * 3
    assert installation.run(*shell(COUNT_USERS)).stdout == "3\n"
    assert installation.pid("postgres") is installation.pid("keeper") is None


def test_a_command_keeps_its_database_while_serve_comes_and_goes(new_installation):
    installation = new_installation("--demo", migrated=True)
    with long_command(installation) as command:
        assert installation.start().stop() == 0
        assert command.communicate(b"\n", 120)[0] == b"1\n"
    assert installation.pid("postgres") is None


def test_serve_keeps_the_database_that_a_command_started(new_installation):
    installation = new_installation(migrated=True)
    with long_command(installation) as command:
        server = installation.pid("postgres")
        installation.start()
        command.communicate(b"\n", 120)
    assert installation.pid("postgres") == server
    installation.stop()
    assert installation.pid("postgres") is None


def test_the_database_stops_after_a_command_is_killed(new_installation):
    installation = new_installation(migrated=True)
    with long_command(installation):
        assert installation.pid("postgres")
    wait_for(lambda: installation.pid("postgres") is installation.pid("keeper") is None)


def test_djangos_own_commands_work(new_installation):
    installation = new_installation()
    assert "Applying auth.0001_initial" in installation.run("migrate").stdout
    created = installation.run("createsuperuser", "--no-input", "--username=管理者", "--email=a@example.com")
    assert created.returncode == 0, created.stderr
    changed = installation.run("changepassword", "管理者", input="tsunami-2741\ntsunami-2741\n")
    assert changed.returncode == 0, changed.stderr
    query = "SELECT username, length(username) FROM auth_user"
    assert installation.run("dbshell", "--", "-XAtc", query).stdout == "管理者|3\n"


@pytest.mark.parametrize(
    "arguments", ["--help", "serve --help", "migrate --help", "check", "makemigrations --dry-run"]
)
def test_a_command_without_a_database_makes_no_file(new_installation, arguments):
    installation = new_installation()
    result = installation.run(*arguments.split())
    assert (result.returncode, result.stderr) == (0, "")
    assert not installation.data_dir.exists()


def test_a_database_that_cannot_start_is_explained_in_one_line(new_installation):
    installation = new_installation()
    cluster = installation.data_dir / "postgres/data"
    cluster.mkdir(parents=True)
    (cluster / "PG_VERSION").write_text("9.6\n")
    for arguments in (["migrate"], ["serve", "--port", "0"]):
        result = installation.run(*arguments)
        assert result.returncode == 1
        assert "needs PostgreSQL 9.6" in result.stderr.splitlines()[-1]
        assert "Traceback" not in result.stderr
