from datetime import UTC, datetime, timedelta
from typing import Any

from asgiref.sync import async_to_sync
from django.contrib import admin
from django.db.models import Avg, Count, Max, Q
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.decorators import method_decorator
from django.views.decorators.debug import sensitive_post_parameters

from receivers.feeds.form import FeedForm
from receivers.feeds.manager import FeedManager
from receivers.feeds.status import FeedStatus
from receivers.models import Feed, FeedReport
from receivers.runtime.language import Text, say

RECORD_DAYS = 30
LISTED_REPORTS = 20


@admin.register(Feed)
class FeedAdmin(admin.ModelAdmin):
    form = FeedForm

    def get_list_display(self, request: HttpRequest) -> Any:
        statuses = _statuses(request)

        @admin.display(description=say("状態", "state"))
        def state(feed: Feed) -> str | None:
            if (status := statuses.get(feed.name)) is None:
                return None
            return say("受信中", "up") if status.up else say("停止", "down")

        return ["name", "kind", "url", "enabled", "drill", state]

    def get_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        # Someone who only views is shown the model's fields, and the key is not one.
        editing = obj is None or self.has_change_permission(request, obj)
        fields = [name for name in FeedForm.Meta.fields if editing or name != "key"]
        return [*fields, *self.get_readonly_fields(request, obj)]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["has_key", "live_state", "record"] if obj else []

    def get_object(self, request: HttpRequest, object_id: str, from_field: Any = None) -> Any:
        if feed := super().get_object(request, object_id, from_field):
            feed.status = _statuses(request).get(feed.name)
        return feed

    @method_decorator(sensitive_post_parameters("key", "url"))
    def changeform_view(self, request: HttpRequest, *arguments: Any, **options: Any) -> HttpResponse:
        return super().changeform_view(request, *arguments, **options)

    @admin.display(description=Text("キーの保存", "key stored"), boolean=True)
    def has_key(self, feed: Feed) -> bool:
        return bool(feed.sealed_key)

    @admin.display(description=Text("現在の状態", "state now"))
    def live_state(self, feed: Any) -> str:
        times = {name: getattr(feed.status, name, None) for name in ("since", "last_message_at")}
        context = {name: at and datetime.fromtimestamp(at, UTC) for name, at in times.items()}
        return render_to_string("admin/receivers/feed/_state.html", context | {"status": feed.status})

    @admin.display(description=Text(f"過去 {RECORD_DAYS} 日の記録", f"last {RECORD_DAYS} days"))
    def record(self, feed: Feed) -> str:
        reports = FeedReport.objects.filter(feed=feed.name, at__gte=timezone.now() - timedelta(RECORD_DAYS))
        totals = reports.aggregate(
            mean_delay_s=Avg("delay_s"),
            worst_delay_s=Max("delay_s"),
            mean_behind_s=Avg("behind_s"),
            **{outcome: Count("id", filter=Q(outcome=outcome)) for outcome in FeedReport.Outcome.values},
        )
        missed = reports.filter(outcome=FeedReport.Outcome.MISSED).order_by("-at")[:LISTED_REPORTS]
        return render_to_string("admin/receivers/feed/_record.html", {"totals": totals, "missed": missed})


def _statuses(request: HttpRequest) -> dict[str, FeedStatus]:
    node: Any = getattr(request, "scope", {}).get("node")

    async def on_the_loop() -> dict[str, FeedStatus]:
        return {status.name: status for status in node.parts[FeedManager].statuses()}

    return async_to_sync(on_the_loop)() if node else {}
