"""Django's settings. What an operator can change is read from the environment: see docs/running.md."""

from eewfleet.settings.access import *  # noqa: F403
from eewfleet.settings.application import *  # noqa: F403
from eewfleet.settings.services import *  # noqa: F403
