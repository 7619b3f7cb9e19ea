from asgiref.sync import async_to_sync
from celery import shared_task
from channels.layers import get_channel_layer

from receivers.peers import GROUP, message

SIGN_OF_LIFE = "worker.alive"


@shared_task
def show_sign_of_life() -> None:
    """Started by beat, so that hearing it proves beat, the broker and a worker."""
    async_to_sync(get_channel_layer().group_send)(GROUP, message("worker", SIGN_OF_LIFE, None))
