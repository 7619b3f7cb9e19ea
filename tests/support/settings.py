"""The settings that pytest shares with the processes that it starts."""

import os

from eewfleet.settings import *  # noqa: F403

# Most tests connect their sender only when they have something to send.
NEEDS_A_SOURCE = "NEEDS_A_SOURCE" in os.environ

PASSWORD_HASHERS = [
    "django.contrib.auth.hashers.MD5PasswordHasher",
    "django.contrib.auth.hashers.PBKDF2PasswordHasher",
]
