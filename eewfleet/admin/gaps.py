from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest

from eewfleet.admin.read_only import ReadOnlyAdmin
from eewfleet.models import GapAcknowledgement, HistoryGap
from receivers.runtime.language import Text, say


@admin.register(HistoryGap)
class HistoryGapAdmin(ReadOnlyAdmin):
    list_display = ("until", "loss", "acknowledged")
    fields = list_display
    list_select_related = ["acknowledgement"]
    ordering = ["-id"]
    actions = ["acknowledge"]

    def has_acknowledge_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("eewfleet.add_gapacknowledgement")

    @admin.display(description=Text("失われたもの", "what was lost"))
    def loss(self, gap: HistoryGap) -> str:
        return str(gap)

    @admin.display(description=Text("確認", "acknowledged by"))
    def acknowledged(self, gap: HistoryGap) -> str:
        return str(getattr(gap, "acknowledgement", "—"))

    @admin.action(description=Text("確認済みにする", "Acknowledge"), permissions=["acknowledge"])
    def acknowledge(self, request: HttpRequest, gaps: QuerySet[HistoryGap]) -> None:
        author = request.user.get_username()
        new = [GapAcknowledgement(gap=gap, author=author) for gap in gaps.filter(acknowledgement=None)]
        GapAcknowledgement.objects.bulk_create(new, ignore_conflicts=True)
        self.message_user(
            request, say(f"{len(new)} 件を確認済みにしました。", f"Gaps acknowledged: {len(new)}.")
        )
