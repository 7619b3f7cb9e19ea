"""A whole installation, seen from outside: real `serve` on a data folder of its own."""

import fcntl
import os
import shutil
import signal
from contextlib import contextmanager, suppress

import psutil
import pytest

from eewfleet.services import postgres, valkey
from eewfleet.services.folder import private_folder
from eewfleet.services.processes import PidFile
from tests.support.processes import MANAGE, Server, run_to_end
from tests.support.waiting import wait_for

_PID_FILES = {"postgres": "postgres/server.pid", "keeper": "postgres/keeper.pid"}


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Installation(Server):
    """Its parts are named web-1, web-2, ..., worker, beat, valkey, postgres and keeper."""

    def __init__(self, data_dir, log_file, *arguments, env=None, program=MANAGE, **options):
        env = {"DJANGO_SETTINGS_MODULE": None, "EEWFLEET_SECRET_KEY": None, **(env or {})}
        super().__init__([*program, "serve", *arguments], env, log_file, data_dir, **options)
        self.database_url = env.get("DATABASE_URL") or postgres.url(data_dir)
        self.redis_url = env.get("REDIS_URL") or valkey.url(data_dir)
        self._program = program
        self._earlier_log = 0

    def start(self, *, wait=True):
        self._earlier_log = len(self.log())
        return super().start(wait=wait)

    def is_ready(self):
        return self.url in self.log()[self._earlier_log :] and super().is_ready()

    def run(self, *arguments, **options):
        """Run another command on this installation, whether or not it is serving."""
        return run_to_end([*self._program, *arguments], self.env, **self._options | options)

    def pid(self, part):
        """None while the part is not running."""
        return PidFile(self.data_dir / _PID_FILES.get(part, f"serve/{part}.pid")).pid()

    def processes(self):
        """`serve` and all its descendants."""
        supervisor = psutil.Process(self.process.pid)
        return [supervisor, *supervisor.children(recursive=True)]

    def kill_part(self, part, number=signal.SIGKILL):
        """End a part, which `serve` will start again. Returns the pid that it had."""
        pid = wait_for(lambda: self.pid(part), f"{part} to run")
        os.kill(pid, number)
        wait_for(lambda: self.pid(part) != pid, f"{part} to end")
        return pid

    @contextmanager
    def without(self, part):
        """Keep a part down meanwhile, by suspending the supervisor that would restart it."""
        wait_for(lambda: self.pid(part), f"{part} to run")
        self.process.send_signal(signal.SIGSTOP)
        try:
            self.kill_part(part, signal.SIGINT if part == "postgres" else signal.SIGKILL)
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    def kill_everything(self):
        """As a power cut would."""
        processes = self.processes()
        for number in (signal.SIGSTOP, signal.SIGKILL):
            for process in processes:
                with suppress(psutil.NoSuchProcess):
                    process.send_signal(number)
        self.process.wait()
        wait_for(lambda: not any(map(is_alive, processes)), "every process to end")


@pytest.fixture(scope="session")
def copy_database(tmp_path_factory):
    """Puts a migrated, empty database in a data folder. It is made once for all the workers of a run."""
    run = tmp_path_factory.getbasetemp()
    template = (run.parent if "PYTEST_XDIST_WORKER" in os.environ else run) / "template"

    def copy(data_dir):
        with template.with_suffix(".lock").open("a+") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not os.fstat(lock.fileno()).st_size:
                migrated = Installation(template, None).run("migrate")
                assert migrated.returncode == 0, migrated.stderr
                lock.write("made")
        shutil.copytree(
            template / postgres.FOLDER / "data", private_folder(data_dir, postgres.FOLDER) / "data"
        )

    return copy


def _installations(tmp_path_factory, copy_database, _launcher):
    """Makes an Installation, not yet started, from the arguments of `serve` and `env={...}`.

    With `migrated=True` it is spared the making of its database.
    """
    made = []

    def make(*arguments, data_dir=None, migrated=False, **options):
        folder = tmp_path_factory.mktemp("serve")
        made.append(Installation(data_dir or folder / "data", folder / "log", *arguments, **options))
        if migrated:
            copy_database(made[-1].data_dir)
        return made[-1]

    yield make
    for installation in reversed(made):
        if installation.process:
            installation.stop()
            print(f"--- serve\n{installation.log()}")


new_installation = pytest.fixture(_installations, name="new_installation")
_new_shared_installation = pytest.fixture(_installations, name="_new_shared_installation", scope="module")


@pytest.fixture
def installation(new_installation):
    """A running `serve --demo`."""
    return new_installation("--demo", migrated=True).start()


@pytest.fixture(scope="module")
def shared_installation(_new_shared_installation):
    """The same, for the tests of one file that leave it running."""
    return _new_shared_installation("--demo", migrated=True).start()
