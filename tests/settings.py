"""The pytest process's settings: a data folder of its own, and nothing from the developer's shell."""

import os
import secrets

_FOR_TESTS = ("EEWFLEET_CORPUS", "EEWFLEET_REFERENCE")
for _name in list(os.environ):
    if (
        _name.startswith(("EEWFLEET_", "CELERY_", "PG", "DATABASE_URL", "REDIS_URL"))
        and _name not in _FOR_TESTS
    ):
        del os.environ[_name]
os.environ["EEWFLEET_DATA"] = f"/tmp/eewfleet-test-{secrets.token_hex(6)}"
os.environ["EEWFLEET_SECRET_KEY"] = secrets.token_hex(32)
# The tests start hundreds of processes. Each would compile the project again, and spin up idle threads.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
os.environ["OPENBLAS_NUM_THREADS"] = "1"

from tests.support.settings import *  # noqa: E402, F403
