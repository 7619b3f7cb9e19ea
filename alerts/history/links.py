from urllib.parse import quote


def event_url(mode: str, event_id: str, site_code: str = "", *, page: str = "events") -> str:
    """An event id is any text, and `reverse` would leave its slashes and dots for the browser to resolve."""
    site = f"sites/{quote(site_code)}/" if site_code else ""
    return f"/history/{page}/{mode}/{quote(event_id, safe='')}/{site}"
