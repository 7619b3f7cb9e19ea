from alerts.models.decisions import Decision, Evaluation, FleetVersion, SiteSettings
from alerts.models.installation import Installation
from alerts.models.tokens import DisplayToken

__all__ = ["Decision", "DisplayToken", "Evaluation", "FleetVersion", "Installation", "SiteSettings"]
