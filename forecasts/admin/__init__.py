from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render


def admin_page(admin: Any, request: HttpRequest, template: str, title: str, **context: Any) -> HttpResponse:
    """A page of a model's admin that is neither its list nor its form."""
    shared = admin.admin_site.each_context(request) | {"opts": admin.opts, "title": title}
    return render(request, f"admin/forecasts/{admin.opts.model_name}/{template}.html", shared | context)
