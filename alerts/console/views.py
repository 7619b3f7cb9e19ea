from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe


@require_safe
@never_cache
def console(request: HttpRequest) -> HttpResponse:
    """Only the frame: every site on it comes over the socket, so nothing can be left over from the load."""
    return render(request, "console/console.html", {"demo": settings.DEMO})
