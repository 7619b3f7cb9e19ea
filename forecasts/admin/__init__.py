from typing import Any

from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render


def admin_page(request: HttpRequest, model: Any, template: str, title: str, **context: Any) -> HttpResponse:
    """A page of a model's admin that is neither its list nor its form."""
    shared = admin.site.each_context(request) | {"opts": model._meta, "title": title}
    return render(request, f"admin/forecasts/{model._meta.model_name}/{template}.html", shared | context)
