"""Where state lives: the data folder, PostgreSQL and Redis."""

import os
from pathlib import Path

import dj_database_url

DATA_DIR = Path(os.environ.get("EEWFLEET_DATA", ".data")).resolve()
SECRET_KEY = os.environ.get("EEWFLEET_SECRET_KEY", "development")
REDIS_URL = os.environ.get("REDIS_URL", "redis://127.0.0.1:6379/0")

DATABASES = {"default": dj_database_url.config(default="postgres:///eewfleet")}
CHANNEL_LAYERS = {
    "default": {"BACKEND": "channels_redis.pubsub.RedisPubSubChannelLayer", "CONFIG": {"hosts": [REDIS_URL]}}
}
CELERY_BROKER_URL = CELERY_RESULT_BACKEND = REDIS_URL
CELERY_ACCEPT_CONTENT = ["json", "msgpack"]
