from forecasts.models.grants import SiteGrant
from forecasts.models.sites import Site

__all__ = ["Site", "SiteGrant"]
