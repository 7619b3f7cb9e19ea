"""The accuracy report, and the downloads."""

from typing import Any

from django.db.models import Exists, OuterRef
from django.http import HttpRequest, HttpResponse, HttpResponseBadRequest
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.views.decorators.http import require_safe

from alerts.history import export
from alerts.history.forms import AccuracyFilter, ExportFilter, Page, page_of
from alerts.history.measures import Figures
from alerts.history.plots import plots_of
from alerts.history.selection import Breakdown, Selection
from alerts.history.verdicts import COUNTED
from forecasts.spreadsheets.output import TableDownload

_ROWS = 25


@require_safe
def accuracy(request: HttpRequest) -> HttpResponse:
    form = AccuracyFilter(request)
    if not form.is_valid():
        return render(request, "history/accuracy.html", {"form": form}, status=400)
    selection = form.selection()
    figures = selection.figures()
    page, rows = _breakdown(request, selection, form.cleaned_data["by"])
    context = {"form": form, "asked": form.cleaned_data, "figures": figures, "plots": plots_of(figures)}
    context |= {"page": page, "rows": rows, "verdicts": COUNTED, "backlog": selection.backlog()}
    return render(request, "history/accuracy.html", context)


def _breakdown(request: HttpRequest, selection: Selection, by: Breakdown) -> tuple[Page, list[Any]]:
    """Groups and sites are paged first, so that only one page of them is ever counted."""
    if by == "month":
        page = page_of(request, selection.counts_by(by).reverse(), _ROWS)
        return page, [(row["key"], f"{row['key']:%Y-%m}", Figures(row)) for row in page.rows]
    if by == "group":
        page = page_of(request, selection.groups(), _ROWS)
        names = {group: group for group in page.rows}
    else:
        sites = selection.sites()
        if selection.group:
            sites = sites.filter(Exists(selection.outcomes().filter(site=OuterRef("id"))))
        page = page_of(request, sites.order_by("code").values_list("code", "name"), _ROWS)
        names = dict(page.rows)
    counted = {row["key"]: row for row in selection.counts_by(by, list(names))}
    return page, [(key, name, Figures(counted.get(key))) for key, name in names.items()]


@require_safe
def download(request: HttpRequest, table: str, suffix: str) -> HttpResponseBase:
    form = AccuracyFilter(request) if table == "accuracy" else ExportFilter(request)
    if not form.is_valid():
        return HttpResponseBadRequest(form.errors.as_text(), content_type="text/plain; charset=utf-8")
    name, selection = f"eewfleet-{table}.{suffix}", form.selection()
    if table == "accuracy":
        by = form.cleaned_data["by"]
        return TableDownload(name, (by, *export.ACCURACY_COLUMNS), export.accuracy_rows(selection, by))
    if table == "outcomes":
        return TableDownload(name, export.OUTCOME_HEADER, export.outcome_rows(selection))
    return TableDownload(name, export.HEADER, export.history_rows(selection))
