"""Where state lives: the data folder, PostgreSQL and Redis. Importing this makes and starts nothing."""

import os

from django.utils.functional import lazy

from eewfleet.services import addresses, folder, postgres, valkey

DATA_DIR = folder.find_data_dir()
DEMO = os.environ.get("EEWFLEET_DEMO") == "1"
#: With neither a feed nor a sender, displays say that they cannot alert. The demo lives on drills.
NEEDS_A_SOURCE = not DEMO
SECRET_KEY = os.environ.get("EEWFLEET_SECRET_KEY") or lazy(folder.kept_secret, str)(
    DATA_DIR / "secret_key", 64
)

EMBEDDED_DATABASE = not os.environ.get("DATABASE_URL")
_database = addresses.parse_database_url(os.environ.get("DATABASE_URL") or postgres.url(DATA_DIR))
DATABASES = {
    "default": {
        **_database,
        "ENGINE": "eewfleet.services.pooled",
        "OPTIONS": {
            "connect_timeout": 3,
            # A server that vanishes without closing its connections is noticed in about 20 s.
            "keepalives_idle": 10,
            "keepalives_interval": 3,
            "keepalives_count": 3,
            "tcp_user_timeout": 20_000,
            **_database.get("OPTIONS", {}),
            # The pool's own retries back off for minutes; giving up early lets the next request try afresh.
            "pool": {"min_size": 1, "max_size": 10, "timeout": 20, "reconnect_timeout": 2, "max_idle": 60},
        },
    }
}

EMBEDDED_REDIS = not os.environ.get("REDIS_URL")
_redis = addresses.parse_redis_url(os.environ.get("REDIS_URL") or valkey.url(DATA_DIR))
REDIS_URL = _redis.url

CHANNEL_LAYERS = {
    "default": {
        "BACKEND": "channels_redis.pubsub.RedisPubSubChannelLayer",
        "CONFIG": {
            "hosts": [{"address": REDIS_URL, "socket_connect_timeout": 2}],
            # Pub/sub ignores the database number, which is all that tells two installations apart.
            "prefix": f"eewfleet{_redis.database}:",
        },
    }
}

_TIMEOUTS = {"socket_connect_timeout": 2, "socket_timeout": 5}

CELERY_BROKER_URL = CELERY_RESULT_BACKEND = _redis.celery_url
CELERY_ACCEPT_CONTENT = ["json", "msgpack"]
CELERY_TASK_DEFAULT_QUEUE = "eewfleet"
# A worker waits for Redis for ever; whoever sends a task hears at once that it is away.
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_BROKER_CHANNEL_ERROR_RETRY = True
CELERY_BROKER_CONNECTION_TIMEOUT = 2
CELERY_BROKER_TRANSPORT_OPTIONS = {**_TIMEOUTS, "max_retries": 0, "visibility_timeout": 300}
CELERY_TASK_PUBLISH_RETRY_POLICY = {"max_retries": 1, "interval_start": 0}
# The task of a worker that was killed is handed out again after the visibility timeout.
CELERY_TASK_ACKS_LATE = True
CELERY_WORKER_CANCEL_LONG_RUNNING_TASKS_ON_CONNECTION_LOSS = False
CELERY_TASK_IGNORE_RESULT = True
CELERY_RESULT_EXPIRES = 300
CELERY_RESULT_BACKEND_TRANSPORT_OPTIONS = {"retry_policy": {"max_retries": 1, "interval_start": 0}}
CELERY_REDIS_SOCKET_CONNECT_TIMEOUT = _TIMEOUTS["socket_connect_timeout"]
CELERY_REDIS_SOCKET_TIMEOUT = _TIMEOUTS["socket_timeout"]
# Threads share one copy of the program, and one queue, so a long task holds up no other.
CELERY_WORKER_POOL = "threads"
CELERY_WORKER_CONCURRENCY = 4
CELERY_WORKER_PREFETCH_MULTIPLIER = 64
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
CELERY_BEAT_SCHEDULE_FILENAME = str(DATA_DIR / "beat" / "schedule")

#: The tasks that beat starts.
_EVERY_S = {
    "alerts.history.tasks.compare_pending": 30,
    "eewfleet.diagnosis.tasks.show_sign_of_life": 5,
    "eewfleet.keeping.tasks.archive_old_years": 3600,
    "eewfleet.keeping.tasks.seal_history": 10,
    "receivers.feeds.tasks.poll_atom_feeds": 60,
}
# One that has waited for its whole interval is about to be followed by the next.
CELERY_BEAT_SCHEDULE = {
    task: {"task": task, "schedule": seconds, "options": {"expires": seconds}}
    for task, seconds in _EVERY_S.items()
}
