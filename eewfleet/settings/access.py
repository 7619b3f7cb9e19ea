"""Who may come in, and how."""

import os
import re
from datetime import timedelta

from csp.constants import NONCE, NONE, SELF
from django.core.exceptions import ImproperlyConfigured


def _list(variable: str) -> list[str]:
    return os.environ.get(variable, "").replace(",", " ").split()


def _required(variable: str) -> str:
    if not os.environ.get(variable):
        raise ImproperlyConfigured(f"{variable} must be set too")
    return os.environ[variable]


ALLOWED_HOSTS = _list("EEWFLEET_ALLOWED_HOSTS") or ["localhost", "127.0.0.1", "[::1]"]

LOGIN_URL = "login"
LOGIN_REDIRECT_URL = "/"
LOGOUT_REDIRECT_URL = "login"

AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]

AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]

AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=10)
# By both, so that nobody elsewhere can lock the safety staff out before an earthquake.
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_RESET_ON_SUCCESS = True
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_LOCKOUT_CALLABLE = "eewfleet.access.views.too_many_attempts"
AXES_DISABLE_ACCESS_LOG = True
AXES_VERBOSE = False
# An operator must be able to see who is locked out, and from where.
AXES_SENSITIVE_PARAMETERS: list[str] = []

# A console hangs on a wall for months.
SESSION_COOKIE_AGE = 90 * 86400

SINGLE_SIGN_ON = bool(os.environ.get("EEWFLEET_OIDC_CLIENT_ID"))
if SINGLE_SIGN_ON:
    AUTHENTICATION_BACKENDS.append("eewfleet.access.single_sign_on.CompanyAccountBackend")
    OIDC_RP_CLIENT_ID = _required("EEWFLEET_OIDC_CLIENT_ID")
    OIDC_RP_CLIENT_SECRET = _required("EEWFLEET_OIDC_CLIENT_SECRET")
    OIDC_OP_AUTHORIZATION_ENDPOINT = _required("EEWFLEET_OIDC_AUTHORIZATION_URL")
    OIDC_OP_TOKEN_ENDPOINT = _required("EEWFLEET_OIDC_TOKEN_URL")
    OIDC_OP_USER_ENDPOINT = _required("EEWFLEET_OIDC_USERINFO_URL")
    OIDC_OP_JWKS_ENDPOINT = _required("EEWFLEET_OIDC_JWKS_URL")
    OIDC_OP_ISSUER = os.environ.get("EEWFLEET_OIDC_ISSUER") or None
    OIDC_USE_PKCE = True
    OIDC_TIMEOUT = 10

#: Only the proxy may be able to reach the server then, since its forwarding headers are believed.
BEHIND_TLS_PROXY = os.environ.get("EEWFLEET_BEHIND_TLS_PROXY") == "1"
if BEHIND_TLS_PROXY:
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = LANGUAGE_COOKIE_SECURE = True
    SECURE_HSTS_SECONDS = 365 * 86400
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True

#: The origins of this installation's servers. A display connects to all of them at once.
SERVERS = [origin.rstrip("/") for origin in _list("EEWFLEET_SERVERS")]
if not all(re.fullmatch(r"https?://[\w.:\[\]-]+", origin) for origin in SERVERS):
    raise ImproperlyConfigured("EEWFLEET_SERVERS must list origins, such as https://eew1.example.com")
CSRF_TRUSTED_ORIGINS = SERVERS
LANGUAGE_COOKIE_AGE = 400 * 86400

CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": [SELF],
        "script-src": [SELF, NONCE],
        "img-src": [SELF, "data:", "https://cyberjapandata.gsi.go.jp"],
        "connect-src": [SELF, *(origin.replace("http", "ws", 1) for origin in SERVERS)],
        "object-src": [NONE],
        "base-uri": [NONE],
        "form-action": [SELF],
        "frame-ancestors": [NONE],
    }
}
