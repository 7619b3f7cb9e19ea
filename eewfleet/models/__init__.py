from eewfleet.models.api_tokens import ApiToken
from eewfleet.models.changes import ConfigurationChange
from eewfleet.models.faults import Contact, FaultChange, Stretch
from eewfleet.models.gaps import GapAcknowledgement, HistoryGap
from eewfleet.models.seals import Seal

__all__ = [
    "ApiToken",
    "ConfigurationChange",
    "Contact",
    "FaultChange",
    "GapAcknowledgement",
    "HistoryGap",
    "Seal",
    "Stretch",
]
