from alerts.models.decisions import Decision, Evaluation, FleetVersion, SiteSettings
from alerts.models.installation import Installation
from alerts.models.responses import Answer, Delivery
from alerts.models.tokens import DisplayToken

__all__ = [
    "Answer",
    "Decision",
    "Delivery",
    "DisplayToken",
    "Evaluation",
    "FleetVersion",
    "Installation",
    "SiteSettings",
]
