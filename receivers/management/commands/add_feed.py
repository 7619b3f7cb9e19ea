import os
import sys
from itertools import count
from typing import Any

from django.core.management.base import BaseCommand, CommandParser
from django.forms.models import model_to_dict
from django.utils import translation

from receivers.feeds.form import FeedForm, split_key
from receivers.feeds.registry import PROVIDERS
from receivers.management.errors import BadInput
from receivers.models import Feed

KEY_VARIABLE = "EEWFLEET_FEED_KEY"
_OPTIONS = {"allowed_peers": "--allow", "silence_s": "--silence"}


class Command(BaseCommand):
    help = "Adds a feed, or changes the one with this name or URL. A running server starts it by itself."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--kind", required=True, choices=PROVIDERS)
        parser.add_argument(
            "--url",
            default="",
            help="by default the provider's; jma_socket: tcp://HOST:PORT or listen://ADDRESS:PORT",
        )
        parser.add_argument("--name", help="by default the kind")
        parser.add_argument(
            "--key", "--api-key", help=f"the API key; - reads it from stdin; or set {KEY_VARIABLE}"
        )
        parser.add_argument(
            "--drill", action="store_true", default=None, help="treat its reports as training"
        )
        parser.add_argument("--connections", metavar="1|2", help="dmdata: 2, the default, is Tokyo and Osaka")
        parser.add_argument(
            "--allow",
            action="append",
            metavar="ADDRESS",
            help="jma_socket: a peer or network that may connect",
        )
        parser.add_argument(
            "--silence", metavar="SECONDS", help="jma_socket: reconnect after this much silence"
        )

    def handle(self, *args: Any, kind: str, **options: Any) -> None:
        url, key = split_key(options["url"])
        url = url or PROVIDERS[kind].default_url
        key = options["key"] or key or (os.environ.get(KEY_VARIABLE, "") if PROVIDERS[kind].needs_key else "")
        name = options["name"]
        same = Feed.objects.filter(name=name) if name else Feed.objects.filter(kind=kind, url=url)
        feed = same.first() or Feed(name=name or _free_name(kind))
        if feed.pk and feed.kind != kind:
            raise BadInput(f"--name: the feed {feed.name} exists, and is of the kind {feed.kind}")
        given = {
            "kind": kind,
            "url": url if options["url"] or not feed.pk else None,
            "key": sys.stdin.readline() if key == "-" else key,
            "enabled": True,
            "drill": options["drill"],
            "connections": options["connections"],
            "allowed_peers": options["allow"] and ", ".join(options["allow"]),
            "silence_s": options["silence"],
        }
        verb = "Changed" if feed.pk else "Added"
        values = model_to_dict(feed) | {field: value for field, value in given.items() if value is not None}
        with translation.override("en"):
            form = FeedForm(values, instance=feed)
            for field, errors in form.errors.items():
                raise BadInput(f"{_OPTIONS.get(field, f'--{field}')}: {errors[0]}")
        form.save()
        self.stdout.write(
            f"{verb} the feed {feed.name}: {feed.url}{' (a drill)' if feed.spec().drill else ''}"
        )


def _free_name(kind: str) -> str:
    taken = set(Feed.objects.values_list("name", flat=True))
    names = (kind if number == 1 else f"{kind}-{number}" for number in count(1))
    return next(name for name in names if name not in taken)
