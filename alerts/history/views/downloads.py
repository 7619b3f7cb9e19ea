from django.http import HttpRequest, HttpResponseBadRequest
from django.http.response import HttpResponseBase
from django.views.decorators.http import require_safe

from alerts.history import export
from alerts.history.views.forms import AccuracyFilter, ExportFilter
from forecasts.spreadsheets.output import TableDownload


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
