from typing import Any

from django.conf import settings
from django.contrib.auth import views
from django.contrib.auth.decorators import login_not_required
from django.urls import path
from django.views.i18n import set_language

from eewfleet.access.views import SignInView, admin_sign_in

urlpatterns: list[Any] = [
    path("login/", SignInView.as_view(), name="login"),
    path("admin/login/", admin_sign_in),
    path("logout/", views.LogoutView.as_view(), name="logout"),
    path("password/", views.PasswordChangeView.as_view(success_url="/"), name="password_change"),
    path("language/", login_not_required(set_language), name="set_language"),
]

if settings.SINGLE_SIGN_ON:
    from mozilla_django_oidc.views import OIDCAuthenticationRequestView

    from eewfleet.access.single_sign_on import CallbackView

    _start = login_not_required(OIDCAuthenticationRequestView.as_view())
    _finish = login_not_required(CallbackView.as_view())
    urlpatterns += [
        path("oidc/authenticate/", _start, name="oidc_authentication_init"),
        path("oidc/callback/", _finish, name="oidc_authentication_callback"),
    ]
