from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.template.loader import render_to_string
from django.utils import timezone

from alerts.drills.notices import is_opted_in
from alerts.models import Notice
from forecasts.models import Site
from receivers.runtime.language import Text, say


class NoticeForm(forms.ModelForm):
    until = forms.DateTimeField(
        label=Text("掲示期限", "Shown until"),
        widget=forms.DateTimeInput({"type": "datetime-local"}, format="%Y-%m-%dT%H:%M"),
        help_text=Text(
            "日本時間。参加の回答もこの日時まで有効なので、訓練の終了より後にしてください。",
            "Japan time. An opt-in lasts until then too, so put it after the end of the drill.",
        ),
    )
    groups = forms.MultipleChoiceField(
        label=Text("グループ", "Groups"), required=False, widget=forms.CheckboxSelectMultiple
    )
    site_codes = forms.MultipleChoiceField(
        label=Text("拠点", "Sites"),
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text=Text(
            "グループも拠点も選ばなければ、すべての拠点に掲示します。",
            "With no group and no site chosen, it is shown at every site.",
        ),
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        sites = list(Site.objects.active().values_list("code", "name", "group"))
        # What was chosen stays on offer: dropping it unseen would turn the notice into one for all.
        groups = {group for *_site, group in sites if group}.union(self.instance.groups)
        names = {code: code for code in self.instance.site_codes}
        names |= {code: f"{name} ({code})" for code, name, _group in sites}
        fields: Any = self.fields
        fields["groups"].choices = [(group, group) for group in sorted(groups)]
        fields["site_codes"].choices = list(names.items())

    def clean_until(self) -> Any:
        until = self.cleaned_data["until"]
        if not self.instance.pk and until <= timezone.now():
            raise forms.ValidationError(say("この日時は過ぎています。", "This time has passed."))
        return until

    def clean_opt_in(self) -> str:
        mode = self.cleaned_data["opt_in"]
        if self.instance.pk and mode != self.instance.opt_in and self.instance.replies.exists():
            raise forms.ValidationError(
                say(
                    "すでに回答があるため変更できません。新しいお知らせを作ってください。",
                    "Sites have answered this question already. Make a new notice.",
                )
            )
        return mode


@admin.register(Notice)
class NoticeAdmin(admin.ModelAdmin):
    form = NoticeForm
    list_display = ["title", "until", "shown", "audience", "tally"]
    readonly_fields = ["answers"]

    class Media:
        css = {"all": ["drills/notices.css"]}

    def get_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        answers = ["answers"] if obj and obj.opt_in else []
        return ["title", "body", "until", "opt_in", "groups", "site_codes", *answers]

    @admin.display(description=Text("掲示中", "Shown"), boolean=True)
    def shown(self, notice: Notice) -> bool:
        return notice.until > timezone.now()

    @admin.display(description=Text("宛先", "For"))
    def audience(self, notice: Notice) -> str:
        names = [*notice.groups, *notice.site_codes]
        return ", ".join(names[:5]) + " …" * (len(names) > 5) or say("すべての拠点", "Every site")

    @admin.display(description=Text("回答", "Answers"))
    def tally(self, notice: Notice) -> str:
        if not notice.opt_in:
            return "—"
        opted_in, opted_out = (notice.replies.filter(accepted=answer).count() for answer in (True, False))
        silent = notice.sites().exclude(id__in=notice.replies.values("site")).count()
        return say(
            f"参加 {opted_in}・不参加 {opted_out}・未回答 {silent}",
            f"{opted_in} in, {opted_out} out, {silent} not answered",
        )

    @admin.display(description=Text("回答", "Answers"))
    def answers(self, notice: Notice) -> str:
        replies = {reply.site_id: reply for reply in notice.replies.all()}
        rows = [
            (site, replies.get(site.id), is_opted_in(site, notice.opt_in, notice.until))
            for site in notice.sites()
        ]
        rows.sort(key=lambda row: (row[1] is not None, row[1] is not None and row[1].accepted))
        return render_to_string("drills/notice_answers.html", {"tally": self.tally(notice), "rows": rows})
