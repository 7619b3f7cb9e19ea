"""Signing in with a company account. A refusal is raised, so that Axes does not count it as a wrong password:
it has no user name, and would lock out everyone at the address."""

import logging
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.contrib.auth.models import User
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import SuspiciousOperation
from django.http import HttpRequest, HttpResponse
from mozilla_django_oidc.auth import OIDCAuthenticationBackend
from mozilla_django_oidc.views import OIDCAuthenticationCallbackView

from eewfleet.access import provider
from eewfleet.access.provider import SignOnRefused
from receivers.runtime.language import Text, say

logger = logging.getLogger(__name__)


_OTHER_PERSON = Text(
    "認証サービスが、トークンとは別の人の情報を返しました。",
    "The provider described another person than its token names.",
)
_NO_ADDRESS = Text(
    "認証サービスから、確認済みのメールアドレスが届きませんでした。",
    "The provider gave no verified e-mail address.",
)
_NO_USER = Text("そのアカウントのユーザーは登録されていません。", "That account has no user here.")
_SEVERAL_USERS = Text("同じメールアドレスのユーザーが複数います。", "Several users have that e-mail address.")


class CompanyAccountBackend(OIDCAuthenticationBackend):
    """Signs in a user whom an admin has already made, by e-mail address. The provider grants no rights."""

    def authenticate(self, request: HttpRequest | None, **credentials: Any) -> User | None:
        # Only the callback has a nonce. A wrong password comes by here too, and must be counted.
        return super().authenticate(request, **credentials) if credentials.get("nonce") else None

    def get_token(self, payload: dict[str, str]) -> dict[str, str]:
        with provider.asking("token"):
            answer = super().get_token(payload)
            return {name: answer[name] for name in ("id_token", "access_token")}

    def verify_token(self, token: str, *, nonce: str) -> dict[str, Any]:
        return provider.id_claims(token, nonce)

    def get_or_create_user(self, access_token: str, id_token: str, payload: dict[str, Any]) -> User:
        claims = provider.userinfo(access_token)
        if "sub" in claims and str(claims["sub"]) != payload.get("sub"):
            raise SignOnRefused(_OTHER_PERSON)
        email = claims.get("email")
        # Some providers vouch for every address, and leave the claim out.
        verified = claims.get("email_verified", True) in (True, "true")
        if not (verified and email and isinstance(email, str) and email.isprintable()):
            raise SignOnRefused(_NO_ADDRESS)
        users = User.objects.filter(email__iexact=email, is_active=True)
        if len(users) != 1:
            raise SignOnRefused(_SEVERAL_USERS if users else _NO_USER)
        return users[0]

    def get_user(self, user_id: int) -> User | None:
        # The library's would let a deactivated user keep a session.
        return User.objects.filter(pk=user_id, is_active=True).first()


class CallbackView(OIDCAuthenticationCallbackView):
    def get(self, request: HttpRequest) -> HttpResponse:
        try:
            return super().get(request)
        except SuspiciousOperation:
            # An unknown state, as after the Back button.
            return self.login_failure()
        except SignOnRefused as refusal:
            cause = type(refusal.__cause__).__name__ if refusal.__cause__ else "refused"
            logger.warning("A single sign-on failed (%s): %s", cause, refusal)
            return self._back_to_sign_in(f"{refusal}{say('管理者に連絡してください。', ' Ask an admin.')}")

    def login_failure(self) -> HttpResponse:
        if error := self.request.GET.get("error"):
            code = provider.error_code(error)
            cause = say(
                f"認証サービスがログインを拒否しました{code}。", f"The provider refused the sign-in{code}."
            )
        else:
            cause = say(
                "このログインは期限切れか、使用済みです。最初からやり直してください。",
                "This sign-in has expired or has been used. Start again.",
            )
        return self._back_to_sign_in(cause)

    def _back_to_sign_in(self, cause: str) -> HttpResponse:
        messages.error(self.request, cause)
        return redirect_to_login(self.request.session.get("oidc_login_next") or settings.LOGIN_REDIRECT_URL)
