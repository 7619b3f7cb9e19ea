from typing import Any

from django.contrib.auth.models import User
from django.db.models import QuerySet
from mozilla_django_oidc.auth import OIDCAuthenticationBackend


class CompanyAccountBackend(OIDCAuthenticationBackend):
    """Signs in a user whom an admin has already made, by e-mail address. The provider grants no rights."""

    def verify_claims(self, claims: dict[str, Any]) -> bool:
        # Some providers vouch for every address, and leave the claim out.
        return bool(claims.get("email")) and claims.get("email_verified", True) in (True, "true")

    def filter_users_by_claims(self, claims: dict[str, Any]) -> QuerySet[User]:
        return User.objects.filter(email__iexact=claims["email"], is_active=True)

    def get_user(self, user_id: int) -> User | None:
        # The library's would let a deactivated user keep a session.
        return User.objects.filter(pk=user_id, is_active=True).first()
