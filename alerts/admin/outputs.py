from typing import Any

from asgiref.sync import async_to_sync
from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.response import TemplateResponse
from django.urls import URLPattern, path
from django.utils.decorators import method_decorator
from django.views.decorators.debug import sensitive_post_parameters

from alerts.models import Output, OutputAttempt
from alerts.models.outputs import EVERY_DAY
from alerts.outputs.forms import DAYS, OutputForm
from alerts.outputs.history import Attempt
from alerts.outputs.kinds import KINDS
from alerts.outputs.switchboard import Switchboard
from alerts.outputs.switching import TRIAL_S
from forecasts.models import Site
from receivers.runtime.language import Text, say

RECENT_ATTEMPTS = 20
_WHEN = ["stage", "min_intensity", "min_long_period_class", "warning_only", "drills_only", "seconds_before"]
_HOW = ["pulse_s", "once", "follows_cancellation", "operator"]


@admin.register(Output)
@method_decorator(sensitive_post_parameters("url"), name="changeform_view")
class OutputAdmin(admin.ModelAdmin):
    form = OutputForm
    list_display = ["name", "site", "address", "rule", "enabled"]
    list_filter = ["kind", "enabled", "drills_only", "operator", "site__group"]
    list_select_related = ["site"]
    search_fields = ["name", "address", "site__code", "site__name"]
    autocomplete_fields = ["site"]

    def get_queryset(self, request: HttpRequest) -> Any:
        return super().get_queryset(request).filter(site__in=Site.objects.visible_to(request.user))

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["site", "kind", "address", "rule"] if obj else []

    def get_fieldsets(self, request: HttpRequest, obj: Any = None) -> Any:
        if obj and not self.has_change_permission(request, obj):
            return [(None, {"fields": ["site", "name", "kind", "address", "body", "enabled", "rule"]})]
        device = ["site", "name", "kind", *["address"] * bool(obj), "url"]
        device += ["body"] * (obj is None or obj.device_class.has_body)
        device += ["new_secret"] * (obj is not None and obj.device_class.is_signed)
        return [
            (None, {"fields": [*device, "enabled", "preset"]}),
            (Text("動作する条件", "When it acts"), {"fields": _WHEN}),
            (Text("動作のしかた", "How it acts"), {"fields": _HOW}),
            (Text("動作する時間帯", "Working hours"), {"fields": ["days", "hours_from", "hours_until"]}),
        ]

    def formfield_for_dbfield(self, db_field: Any, request: Any, **kwargs: Any) -> Any:
        field = super().formfield_for_dbfield(db_field, request, **kwargs)
        if field and db_field.name == "site":
            field.queryset = Site.objects.visible_to(request.user)  # type: ignore[attr-defined]
        return field

    @admin.display(description=Text("規則", "rule"))
    def rule(self, output: Output) -> str:
        intensity = output.get_min_intensity_display()
        days = say("", " ").join(str(name) for number, name in DAYS if number in output.days)
        swaying, before, pulse = output.min_long_period_class, output.seconds_before, output.pulse_s
        parts = [
            output.get_stage_display(),
            output.drills_only and say("訓練専用", "drills only"),
            output.min_intensity and say(f"震度{intensity}以上", f"intensity {intensity} or more"),
            swaying and say(f"長周期階級{swaying}以上", f"long-period class {swaying} or more"),
            output.warning_only and say("気象庁の警報のみ", "JMA warning only"),
            before is not None and say(f"到達{before}秒前", f"{before} s before arrival"),
            pulse and say(f"{pulse:g}秒間", f"for {pulse:g} s"),
            output.once and say("一度だけ", "once"),
            not output.follows_cancellation and say("取消に従わない", "no cancellation"),
            output.operator and say("担当者の操作後", "after a press"),
            output.days != EVERY_DAY and days,
            output.hours_from and f"{output.hours_from:%H:%M}–{output.hours_until:%H:%M}",
        ]
        return say("、", ", ").join(str(part) for part in parts if part)

    def render_change_form(self, request: HttpRequest, context: Any, *args: Any, **kwargs: Any) -> Any:
        context["kinds"] = [(kind.label, kind.example_urls) for kind in KINDS.values()]
        if output := context["original"]:
            attempts = OutputAttempt.objects.filter(output_id=output.id, site=output.site)
            context["attempts"] = attempts.order_by("-at", "-id")[:RECENT_ATTEMPTS]
        return super().render_change_form(request, context, *args, **kwargs)

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        obj.shown_once = obj.issue_secret(anew=form.cleaned_data["new_secret"])
        super().save_model(request, obj, form, change)

    def response_add(self, request: HttpRequest, obj: Any, post_url_continue: Any = None) -> HttpResponse:
        return self._show_secret(request, obj) or super().response_add(request, obj, post_url_continue)

    def response_change(self, request: HttpRequest, obj: Any) -> HttpResponse:
        return self._show_secret(request, obj) or super().response_change(request, obj)

    def get_urls(self) -> list[URLPattern]:
        trial = path(
            "<int:output_id>/try/", self.admin_site.admin_view(self.try_view), name="alerts_output_try"
        )
        return [trial, *super().get_urls()]

    def try_view(self, request: HttpRequest, output_id: int) -> HttpResponse:
        output = get_object_or_404(self.get_queryset(request), id=output_id)
        if not self.has_change_permission(request, output):
            raise PermissionDenied
        if request.method != "POST":
            return self._page(request, "try", output, say("出力を試す", "Try an output"))
        try:
            attempt = async_to_sync(_try_out)(request, output)
            failure = "" if attempt.succeeded else attempt.detail
        except ValueError as error:
            failure = str(error)
        if failure:
            text = say(
                f"「{output.name}」は動作しませんでした（{failure}）。",
                f'"{output.name}" did not act: {failure}.',
            )
        else:
            text = say(f"「{output.name}」は動作しました。", f'"{output.name}" has acted.')
        self.message_user(request, text, messages.ERROR if failure else messages.SUCCESS)
        return redirect("admin:alerts_output_change", output.id)

    def _show_secret(self, request: HttpRequest, output: Any) -> HttpResponse | None:
        # A page of its own: a message would leave the secret in a cookie or the session.
        title = say("署名の鍵", "Signing secret")
        return self._page(request, "secret", output, title) if output.shown_once else None

    def _page(self, request: HttpRequest, name: str, output: Output, title: str) -> HttpResponse:
        context = {"opts": self.opts, "output": output, "title": title, "seconds": output.pulse_s or TRIAL_S}
        context |= self.admin_site.each_context(request)
        return TemplateResponse(request, f"admin/alerts/output/{name}.html", context)


async def _try_out(request: Any, output: Output) -> Attempt:
    if (node := getattr(request, "scope", {}).get("node")) is None:
        raise ValueError("this page is not served by a server process")
    await node.configuration.catch_up()
    return await node.parts[Switchboard].try_out(output.id, f"user:{request.user.get_username()}")
