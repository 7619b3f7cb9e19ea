from celery import shared_task

from receivers.feeds.providers import jma_atom
from receivers.models import Feed


@shared_task(name="receivers.feeds.tasks.poll_atom_feeds")
def poll_atom_feeds() -> None:
    for feed in Feed.objects.filter(enabled=True, kind=jma_atom.KIND):
        jma_atom.poll(feed)
