# ruff: noqa: F401
from alerts.models.comparison import (
    ComparisonMark,
    EventThread,
    ObservedRevision,
    PastEvent,
    SiteOutcome,
    Tally,
)
from alerts.models.decisions import Decision, Evaluation, FleetVersion, SiteSettings
from alerts.models.drills import Drill
from alerts.models.installation import Installation
from alerts.models.notices import Notice, NoticeReply
from alerts.models.outputs import Output, OutputAttempt
from alerts.models.presence import DisplayChange, ServerRun
from alerts.models.responses import Answer, Delivery, Handling
from alerts.models.sounds import Sound
from alerts.models.tokens import DisplayToken
