from celery import shared_task

from receivers.feeds.providers import jma_atom
from receivers.models import Feed


@shared_task
def poll_atom_feeds() -> None:
    for feed in Feed.objects.filter(enabled=True, kind=jma_atom.KIND):
        jma_atom.poll(feed)
