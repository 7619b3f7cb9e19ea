"""The page that shows what reference data is loaded, and loads more."""

from collections import defaultdict
from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern, path
from django.utils import timezone
from kombu.exceptions import OperationalError

from forecasts.admin import admin_page
from forecasts.models import ReferenceLoad, ReferenceSet, Site
from forecasts.reference.entries import MAX_FILE_BYTES
from forecasts.reference.errors import one_line
from forecasts.reference.kinds import Kind
from forecasts.reference.store import resolve
from forecasts.sites.spec import ASSUMED_ARV400
from forecasts.spreadsheets.errors import larger_than
from forecasts.tasks import SILENT_AFTER, end_load, load_reference_data, request_load
from receivers.runtime.language import Text, say

_LOADS_SHOWN = 10
_REFRESH_S = 2
_WITHOUT = {
    Kind.TRAVEL_TIMES: Text("内蔵の地下構造モデルを使います。", "The built-in earth model is used."),
    Kind.OUTLINES: Text(
        "拠点ごとに細分区域コードの入力が必要です。", "Each site needs its sub-area code entered."
    ),
    Kind.AREA_NAMES: Text(
        "境界データと電文から名称を得ます。", "Names come from the polygons and from telegrams."
    ),
    Kind.INTENSITY_STATIONS: Text("拠点の最寄りの観測点が分かりません。", "No site has a nearest station."),
    Kind.RETIRED_STATIONS: Text("予想には影響しません。", "Forecasts are not affected."),
    Kind.REALTIME_STATIONS: Text(
        "コード付きの震度観測点で代用します。それもなければ、気象庁の観測点からのPLUM予想はしません。",
        "Intensity stations with codes stand in. Without those, there is no PLUM from JMA's stations.",
    ),
    Kind.AMPLIFICATION: Text(
        f"入力のない拠点では {ASSUMED_ARV400} と仮定します。",
        f"{ASSUMED_ARV400} is assumed where none is entered.",
    ),
}


class LoadForm(forms.Form):
    origin = forms.ChoiceField(choices=ReferenceLoad.Origin.choices)

    def clean(self) -> dict[str, Any]:
        uploading = self.cleaned_data.get("origin") == ReferenceLoad.Origin.FILES
        files = self.files.getlist("files") if uploading else []
        if uploading and not files:
            raise forms.ValidationError(say("ファイルを選んでください。", "Choose a file."))
        names = [file.name or "" for file in files]
        if sum(file.size or 0 for file in files) > MAX_FILE_BYTES:
            raise _refusal(" + ".join(names), larger_than(MAX_FILE_BYTES))
        if files and not any(file.size for file in files):
            raise _refusal(names[0], say("空のファイルです", "it is empty"))
        for name in names:
            if names.count(name) > 1:
                raise _refusal(name, say("同じ名前のファイルが複数あります", "several files have this name"))
        return self.cleaned_data | {"files": files}


def _refusal(name: str, cause: str) -> forms.ValidationError:
    return forms.ValidationError(one_line(f"{name}: {cause}"))


@admin.register(ReferenceSet)
class ReferenceAdmin(admin.ModelAdmin):
    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def get_urls(self) -> list[URLPattern]:
        guarded = self.admin_site.admin_view
        return [
            path("", guarded(self.changelist_view), name="forecasts_referenceset_changelist"),
            path("loads/<int:load_id>/", guarded(self.load_view), name="forecasts_referenceset_load"),
        ]

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        posted, may_load = request.method == "POST", self.has_change_permission(request)
        if not (may_load if posted else self.has_view_permission(request)):
            raise PermissionDenied
        form = LoadForm(request.POST, request.FILES) if posted else LoadForm()
        if form.is_valid():
            return redirect("admin:forecasts_referenceset_load", _start_load(request, **form.cleaned_data))
        loaded, codes_by_gap = ReferenceSet.objects.in_bulk(), defaultdict(list)
        for site in resolve(Site.objects.active().visible_to(request.user).specs()):
            for gap in site.gaps:
                codes_by_gap[gap].append(site.entered.code)
        return admin_page(
            request,
            ReferenceSet,
            "overview",
            say("参照データ", "Reference data"),
            kinds=[(kind.label, loaded.get(kind), _WITHOUT[kind]) for kind in Kind],
            gaps=sorted(codes_by_gap.items(), key=lambda item: not item[0].serious),
            form=form if may_load else None,
            limit_mb=MAX_FILE_BYTES // 2**20,
            loads=ReferenceLoad.objects.all()[:_LOADS_SHOWN],
        )

    def load_view(self, request: HttpRequest, load_id: int) -> HttpResponse:
        if not self.has_view_permission(request):
            raise PermissionDenied
        load = get_object_or_404(ReferenceLoad, id=load_id)
        silent = not load.ended and timezone.now() - load.heard_at > SILENT_AFTER
        title = say("参照データの読み込み", "Loading reference data")
        response = admin_page(request, ReferenceSet, "load", title, load=load, silent=silent)
        if not load.ended:
            response["Refresh"] = str(_REFRESH_S)
        return response


def _start_load(request: HttpRequest, origin: str, files: list[UploadedFile]) -> int:
    load = request_load(origin, request.user.get_username(), files)
    try:
        load_reference_data.delay(load.id)
    except OperationalError:
        cause = say(
            "Redis に接続できず、ワーカーに渡せません。load_reference コマンドなら読み込めます",
            "Redis is away, so no worker can be reached; the load_reference command needs neither",
        )
        end_load(load, ReferenceLoad.State.FAILED, cause)
    return load.id
