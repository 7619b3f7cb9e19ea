from eewfleet.models.changes import ConfigurationChange
from eewfleet.models.faults import Contact, FaultChange, Stretch
from eewfleet.models.seals import Seal

__all__ = ["ConfigurationChange", "Contact", "FaultChange", "Seal", "Stretch"]
