import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "eewfleet.settings")
# Django's checks would load every page into the worker and beat, which serve none.
os.environ.setdefault("CELERY_SKIP_CHECKS", "1")

app = Celery("eewfleet")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
