from functools import lru_cache
from typing import Any

from django.conf import settings
from django.contrib.auth import views
from django.contrib.auth.decorators import login_not_required
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import render

from receivers.runtime.rate import RateLimit

# Axes locks one account after repeated failures. This stops one address from trying many accounts,
# and from keeping the processors busy with password hashes.
ATTEMPTS_PER_SECOND, ATTEMPT_BURST = 1, 60


@lru_cache(maxsize=10_000)
def _attempts_from(address: str) -> RateLimit:
    return RateLimit(ATTEMPTS_PER_SECOND, ATTEMPT_BURST)


def too_many_attempts(request: HttpRequest, *details: Any) -> HttpResponse:
    return render(request, "registration/locked_out.html", status=429)


class SignInView(views.LoginView):
    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(single_sign_on=settings.SINGLE_SIGN_ON, **context)

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if not _attempts_from(request.META.get("REMOTE_ADDR", "")).allows():
            return too_many_attempts(request)
        return super().post(request, *args, **kwargs)


@login_not_required
def admin_sign_in(request: HttpRequest) -> HttpResponseBase:
    """There is one sign-in page, so that no second one escapes its throttle."""
    if request.user.is_authenticated and not request.user.is_staff:
        raise PermissionDenied
    return SignInView.as_view()(request)
