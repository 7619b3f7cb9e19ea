"""Importing a sheet in the admin: upload, preview, confirm."""

from base64 import b64decode, b64encode
from collections import Counter
from datetime import datetime
from typing import Any

from django.contrib import messages
from django.contrib.auth.decorators import permission_required
from django.contrib.sessions.backends.db import SessionStore
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils import timezone

from forecasts.admin import admin_page
from forecasts.models import Site
from forecasts.sites.changes import SiteChange
from forecasts.sites.headings import COLUMNS, field_of, label_of
from forecasts.sites.importing import ImportPlan, PlanChanged, import_sheet, plan_import
from forecasts.sites.sheet import MAX_PROBLEMS, SheetError, read_site_sheet
from forecasts.spreadsheets.errors import Problem
from forecasts.spreadsheets.limits import MAX_BYTES, MAX_ROWS
from receivers.runtime.language import Text, say

_KEPT_S = 3600
_LISTED = 500
_EXPIRED = Text(
    "この確認画面は期限切れか、取り込み済みです。ファイルをもう一度選んでください。",
    "That preview has expired or was already imported. Choose the file again.",
)
_OUTDATED = Text(
    "確認している間に拠点が変更されたため、何も取り込んでいません。最新の内容を確かめてください。",
    "Sites have changed meanwhile, so nothing was imported. This is what it would do now.",
)


@permission_required(["forecasts.add_site", "forecasts.change_site"], raise_exception=True)
def import_view(request: HttpRequest) -> HttpResponse:
    problems: tuple[Problem, ...] = ()
    try:
        if "file" in request.FILES:
            return _preview(request)
        if "upload" in request.POST:
            return _confirm(request)
    except SheetError as error:
        problems = error.problems
    title, limits = say("拠点の取り込み", "Import sites"), f"{MAX_BYTES // 2**20} MB, {MAX_ROWS:,}"
    return admin_page(
        request, Site, "import", title, problems=problems, max_problems=MAX_PROBLEMS, limits=limits
    )


def _preview(request: HttpRequest) -> HttpResponse:
    file: Any = request.FILES["file"]
    content = file.read(MAX_BYTES + 1)
    plan = plan_import(read_site_sheet(content, file.name))
    # In the database, for the confirmation may reach another server; and in a record of its own,
    # for the user's session is read on every request.
    SessionStore.clear_expired()
    upload = SessionStore()
    upload.update({"owner": request.user.pk, "name": file.name, "content": b64encode(content).decode()})
    upload.set_expiry(_KEPT_S)
    if plan.changes:
        upload.create()
    return _preview_page(request, upload, plan)


def _confirm(request: HttpRequest) -> HttpResponse:
    key = request.POST["upload"]
    upload = SessionStore(key if key.isalnum() else None)
    if upload.get("owner") != request.user.pk:
        messages.warning(request, _EXPIRED)
        return redirect("admin:forecasts_site_import")
    sheet = read_site_sheet(b64decode(upload["content"]), upload["name"])
    try:
        plan = import_sheet(sheet, request.user, previewed=request.POST.get("fingerprint", ""))
    except PlanChanged:
        messages.warning(request, _OUTDATED)
        return _preview_page(request, upload, plan_import(sheet))
    upload.delete()
    messages.success(
        request,
        say(
            f"取り込みました。追加 {plan.added:,}、変更 {plan.updated:,}、変更なし {plan.unchanged:,}。",
            f"Imported: {plan.added:,} added, {plan.updated:,} updated, {plan.unchanged:,} unchanged.",
        ),
    )
    return redirect("admin:forecasts_site_changelist")


def _preview_page(request: HttpRequest, upload: SessionStore, plan: ImportPlan) -> HttpResponse:
    # Changes to sites in use come first, since they can do more harm than additions.
    listed = sorted(plan.changes, key=lambda change: change.created)[:_LISTED]
    per_field = Counter(name for change in plan.changes if not change.created for name in change.fields)
    return admin_page(
        request,
        Site,
        "import_preview",
        say("取り込む内容の確認", "Check the import"),
        name=upload["name"],
        upload=upload.session_key,
        plan=plan,
        per_field=[(label_of(name), count) for name, count in per_field.most_common()],
        changes=[(change, _lines(change)) for change in listed],
        unlisted=len(plan.changes) - len(listed),
    )


def _lines(change: SiteChange) -> list[tuple[Text, str, str]]:
    """Each field's label, before and after. A new site shows only what is not the default."""
    return [
        (label_of(name), _shown(name, old), _shown(name, new))
        for name in (*COLUMNS, "retired_at")
        if name in change.fields
        for old, new in [change.fields[name]]
        if not change.created or (name not in ("code", "name") and new != field_of(name).get_default())
    ]


def _shown(name: str, value: Any) -> str:
    if labels := dict(field_of(name).flatchoices):
        return str(labels.get(value, value))
    if isinstance(value, bool):
        return say("はい", "yes") if value else say("いいえ", "no")
    if isinstance(value, datetime):
        return f"{timezone.localtime(value):%Y-%m-%d %H:%M:%S}"
    return say("(なし)", "(none)") if value in (None, "") else str(value)
