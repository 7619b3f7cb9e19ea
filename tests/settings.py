from eewfleet.settings import *  # noqa: F403
