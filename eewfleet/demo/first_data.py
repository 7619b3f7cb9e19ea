"""What `serve --demo` puts in the database, once."""

from django.conf import settings
from django.contrib.auth.models import User
from django.db import transaction

from eewfleet.demo.history import add_demo_history
from eewfleet.demo.sites import demo_sites
from eewfleet.services.database import sole_migrator
from eewfleet.services.folder import kept_secret, private_folder
from forecasts.models import Site

_ADMIN = "admin"


def prepare_demo() -> str:
    """Add the sites and the admin, leaving alone what was edited or deleted since. Says how to sign in."""
    folder = private_folder(settings.DATA_DIR, "demo")
    password = kept_secret(folder / "password", 16)
    done_before = folder / "created"
    with sole_migrator(), transaction.atomic():
        # Without users it is a new database, whatever the data folder remembers.
        is_new = not done_before.exists() or not User.objects.exists()
        if is_new:
            taken = set(Site.objects.values_list("code", flat=True))
            for site in demo_sites():
                if site.code not in taken:
                    site.save()
            add_demo_history()
        admin = User.objects.filter(username=_ADMIN).first()
        if is_new and not admin:
            admin = User.objects.create_superuser(_ADMIN, password=password)
    done_before.touch()
    if not admin or not admin.is_active:
        return "The demo's user was removed or disabled. The command `createsuperuser` adds an admin."
    if not admin.check_password(password):
        return f"Sign in as {_ADMIN}. If you lost what you set, the command `changepassword {_ADMIN}` helps."
    return f"  user: {_ADMIN}\n  password: {password}"
