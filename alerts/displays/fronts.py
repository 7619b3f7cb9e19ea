"""The wave fronts' radii, for static/map/fronts.js."""

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import cache_control
from django.views.decorators.http import require_safe

from forecasts.methods.travel_times import built_in_travel_times


@login_not_required
@require_safe
@cache_control(public=True, max_age=86400)
def front_radii(request: HttpRequest, depth_km: str) -> JsonResponse:
    """Kilometres at each second from the origin time. It needs no database, and tells nothing private."""
    times = built_in_travel_times()
    return JsonResponse({"P": times.front_km("P", int(depth_km)), "S": times.front_km("S", int(depth_km))})
