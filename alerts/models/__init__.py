from alerts.models.comparison import (
    ComparisonMark,
    EventThread,
    ObservedRevision,
    PastEvent,
    SiteOutcome,
    Tally,
)
from alerts.models.decisions import Decision, Evaluation, FleetVersion, SiteSettings
from alerts.models.installation import Installation
from alerts.models.outputs import Output, OutputAttempt
from alerts.models.presence import DisplayChange, ServerRun
from alerts.models.responses import Answer, Delivery, Handling
from alerts.models.tokens import DisplayToken

__all__ = [
    "Answer",
    "ComparisonMark",
    "Decision",
    "Delivery",
    "DisplayChange",
    "DisplayToken",
    "Evaluation",
    "EventThread",
    "FleetVersion",
    "Handling",
    "Installation",
    "ObservedRevision",
    "Output",
    "OutputAttempt",
    "PastEvent",
    "ServerRun",
    "SiteOutcome",
    "SiteSettings",
    "Tally",
]
