"""Telegrams as they came. They are anybody's bytes, so they are only ever escaped text or a download."""

import json
from contextlib import suppress

from django.contrib.auth.decorators import permission_required
from django.db.models import Exists, OuterRef, Prefetch, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.http import content_disposition_header
from django.views.decorators.http import require_safe

from alerts.history.forms import TelegramFilter, page_of
from alerts.models import PastEvent
from receivers.formats import native
from receivers.models import Reception, StoredReport, Telegram

_SHOWN_CHARACTERS = 100_000
#: Of one telegram. A feed that repeats itself can leave any number of receptions.
_LISTED = 100
_SUMMARISED = 3


@require_safe
@permission_required("receivers.view_telegram", raise_exception=True)
def telegram_list(request: HttpRequest) -> HttpResponse:
    form = TelegramFilter(request)
    if not form.is_valid():
        return render(request, "history/telegrams.html", {"form": form}, status=400)
    telegrams = Telegram.objects.filter(form.selection().during("received_at")).defer("body")
    receptions = Reception.objects.filter(telegram=OuterRef("id"))
    if text := form.cleaned_data["q"]:
        named = StoredReport.objects.filter(Q(event_id__icontains=text) | Q(product__iexact=text))
        sent = Exists(receptions.filter(source__icontains=text))
        telegrams = telegrams.filter(Q(id__in=named.values("telegram")) | sent)
    if status := form.cleaned_data["status"]:
        answered = Exists(receptions.filter(status=status))
        telegrams = telegrams.filter((~Q(error="") | answered) if status == "rejected" else answered)
    telegrams = telegrams.prefetch_related(
        Prefetch(
            "reports", StoredReport.objects.defer("content").order_by("position")[:_SUMMARISED], "heads"
        ),
        Prefetch("receptions", Reception.objects.order_by("received_at", "id")[:_SUMMARISED], "arrivals"),
    )
    page = page_of(request, telegrams.order_by("-received_at", "-id"))
    return render(request, "history/telegrams.html", {"form": form, "page": page})


@require_safe
def telegram_page(request: HttpRequest, telegram_id: int) -> HttpResponse:
    telegram = _visible(request, telegram_id)
    reports = list(telegram.reports.order_by("position")[:_LISTED])
    text = _as_text(bytes(telegram.body))
    read = json.dumps([report.content for report in reports], ensure_ascii=False, indent=1)
    context = {
        "telegram": telegram,
        "reports": reports,
        "events": PastEvent.objects.filter(
            threads__report_ids__overlap=[each.id for each in reports]
        ).distinct(),
        "receptions": telegram.receptions.order_by("received_at", "id")[:_LISTED],
        "text": text[:_SHOWN_CHARACTERS] if text else None,
        "read": read[:_SHOWN_CHARACTERS],
        "shortened": max(len(text or ""), len(read)) > _SHOWN_CHARACTERS,
        "cut": telegram.size > len(telegram.body),
    }
    return render(request, "history/telegram.html", context)


@require_safe
def telegram_bytes(request: HttpRequest, telegram_id: int) -> HttpResponse:
    telegram = _visible(request, telegram_id)
    response = HttpResponse(bytes(telegram.body), content_type="application/octet-stream")
    response["Content-Disposition"] = content_disposition_header(True, f"telegram-{telegram}.bin") or ""
    return response


def _visible(request: HttpRequest, telegram_id: int) -> Telegram:
    """JMA's are for anyone. Our own name sites, and a rejected one may hold anything."""
    telegrams = Telegram.objects.all()
    if not request.user.has_perm("receivers.view_telegram"):
        reports = StoredReport.objects.filter(telegram=OuterRef("id"))
        telegrams = telegrams.filter(Exists(reports), ~Exists(reports.filter(format=native.FORMAT)))
    return get_object_or_404(telegrams, id=telegram_id)


def _as_text(body: bytes) -> str | None:
    for encoding in ("utf-8-sig", "cp932"):
        with suppress(UnicodeDecodeError):
            return None if b"\0" in body else body.decode(encoding)
    return None
