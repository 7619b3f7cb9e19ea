"""What an OpenID Connect provider answers, checked. Every failure is a `SignOnRefused` with its cause."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, cast

import jwt
import requests
from django.conf import settings

from receivers.runtime.language import Text

ALGORITHM = "RS256"
#: How far the provider's clock may be from ours.
CLOCK_SKEW_S = 120
_NO_KEY = Text(
    "トークンの署名が、認証サービスのどの鍵とも合いません。",
    "The token's signature matches none of the provider's keys.",
)


class SignOnRefused(Exception):
    """Its text is for the person who tried."""


def error_code(code: object) -> str:
    """OAuth's name for an error, in brackets. Free text is left out, since anyone can put it in a link."""
    return f" ({code})" if isinstance(code, str) and re.fullmatch(r"[a-z_]{1,40}", code) else ""


@contextmanager
def asking(endpoint: str) -> Iterator[None]:
    """Around a request to the provider and the reading of its answer."""

    def refusal(what: Text) -> SignOnRefused:
        subject = Text(f"認証サービスの {endpoint} エンドポイント", f"The provider's {endpoint} endpoint ")
        return SignOnRefused(subject + what + Text("。", "."))

    try:
        yield
    except requests.HTTPError as error:
        response = cast(requests.Response, error.response)
        status = f"HTTP {response.status_code}"
        with suppress(ValueError, KeyError, TypeError):
            status += error_code(response.json()["error"])
        raise refusal(Text(f"が {status} を返しました", f"answered {status}")) from error
    except requests.Timeout as error:
        raise refusal(Text("が時間内に応答しません", "did not answer in time")) from error
    except requests.exceptions.SSLError as error:
        raise refusal(Text("との TLS 接続に失敗しました", "failed the TLS check")) from error
    except (requests.RequestException, ValueError, KeyError, TypeError) as error:
        if isinstance(error, requests.RequestException) and not isinstance(error, requests.JSONDecodeError):
            raise refusal(Text("に接続できません", "cannot be reached")) from error
        raise refusal(Text("の応答を読み取れません", "gave an answer that cannot be read")) from error


def userinfo(access_token: str) -> dict[str, Any]:
    with asking("userinfo"):
        response = _get(settings.OIDC_OP_USER_ENDPOINT, Authorization=f"Bearer {access_token}")
        if not response.headers.get("Content-Type", "").lower().startswith("application/jwt"):
            return {**response.json()}
    # It need not name its audience or issuer. Its subject ties it to the ID token, which does.
    return _verified(response.text, options={"verify_aud": False})


def id_claims(token: str, nonce: str) -> dict[str, Any]:
    claims = _verified(token, audience=settings.OIDC_RP_CLIENT_ID, issuer=settings.OIDC_OP_ISSUER)
    if claims.get("nonce") != nonce:
        raise _mismatch("nonce")
    return claims


def _get(url: str, **headers: str) -> requests.Response:
    response = requests.get(url, headers=headers, timeout=settings.OIDC_TIMEOUT)
    response.raise_for_status()
    return response


def _signing_keys(kid: str | None) -> Iterator[jwt.PyJWK]:
    """Those that may have signed a token. Either side may leave `kid` out."""
    with asking("jwks"):
        keys = [key for key in _get(settings.OIDC_OP_JWKS_ENDPOINT).json()["keys"] if isinstance(key, dict)]
    wanted = {"kty": "RSA", "use": "sig", "alg": ALGORITHM} | ({"kid": kid} if kid else {})
    for key in keys:
        if all(key.get(name, value) == value for name, value in wanted.items()):
            with suppress(jwt.PyJWTError, ValueError, TypeError):
                yield jwt.PyJWK(key, ALGORITHM)


def _verified(token: str, **checks: Any) -> dict[str, Any]:
    try:
        for key in _signing_keys(jwt.get_unverified_header(token).get("kid")):
            with suppress(jwt.InvalidSignatureError):
                return jwt.decode(token, key, [ALGORITHM], leeway=CLOCK_SKEW_S, **checks)
    except (jwt.PyJWTError, ValueError, TypeError) as error:
        raise _refusal_for(error) from error
    raise SignOnRefused(_NO_KEY)


def _refusal_for(error: Exception) -> SignOnRefused:
    missing = getattr(error, "claim", None)
    if isinstance(error, jwt.InvalidAudienceError) or missing == "aud":
        return _mismatch("audience")
    if isinstance(error, jwt.InvalidIssuerError) or missing == "iss":
        return _mismatch("issuer")
    if isinstance(error, jwt.ExpiredSignatureError | jwt.ImmatureSignatureError):
        cause = Text(
            "トークンが有効期間外です。認証サービスか、このサーバーの時計がずれています。",
            "The token has expired or is not valid yet. The provider's clock or this server's is wrong.",
        )
    elif isinstance(error, jwt.InvalidAlgorithmError):
        cause = Text(
            f"トークンの署名が {ALGORITHM} ではありません。", f"The token is not signed with {ALGORITHM}."
        )
    else:
        cause = Text("認証サービスのトークンを読み取れません。", "The provider's token cannot be read.")
    return SignOnRefused(cause)


def _mismatch(claim: str) -> SignOnRefused:
    return SignOnRefused(Text(f"トークンの {claim} が一致しません。", f"The token's {claim} does not match."))
