from django.db.models import QuerySet

from alerts.models import Output
from forecasts.models import Site
from receivers.reports import Mode


def outputs_driven(sites: QuerySet[Site], mode: str) -> QuerySet[Output]:
    """What a drill, a confirmed test or a real alert may drive at these sites.

    Opt-ins and thresholds are left out of it: they can change between a confirmation and the test.
    """
    outputs = Output.objects.filter(site__in=sites, site__retired_at=None, enabled=True)
    if mode != Mode.TEST:
        outputs = outputs.filter(drills_only=mode == Mode.TRAINING)
    return outputs.select_related("site")
