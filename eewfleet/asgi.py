import os

import django

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "eewfleet.settings")
django.setup(set_prefix=False)

from eewfleet.server.application import Application  # noqa: E402

application = Application()
