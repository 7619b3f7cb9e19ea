from eewfleet.models.changes import ConfigurationChange

__all__ = ["ConfigurationChange"]
