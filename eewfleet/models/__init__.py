# ruff: noqa: F401
from eewfleet.models.access import ApiToken, ConfigurationChange
from eewfleet.models.faults import Contact, FaultChange, Stretch
from eewfleet.models.gaps import GapAcknowledgement, HistoryGap
from eewfleet.models.seals import Seal
from eewfleet.models.stamps import ComparisonStamp
