"""Who may come in, and how."""

import os

_LOOPBACK = "localhost,127.0.0.1,[::1]"
ALLOWED_HOSTS = [host.strip() for host in os.environ.get("EEWFLEET_ALLOWED_HOSTS", _LOOPBACK).split(",")]

LOGIN_URL = "login"
LOGIN_REDIRECT_URL = "/"
LOGOUT_REDIRECT_URL = "login"

AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]
