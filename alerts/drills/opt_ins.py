"""A site's answer to a notice, as a change of the site's own opt-in."""

from datetime import datetime

from django.contrib.auth.models import User
from django.db import connection, transaction

from alerts.models import Notice, NoticeReply
from forecasts.models import Site
from forecasts.sites.changes import change_sites, sole_writer
from forecasts.sites.spec import SiteSpec

NOT_ASKED = "opt_in: no current notice with this id asks this site"


def is_opted_in(site: Site | SiteSpec, mode: str, until: datetime) -> bool:
    expiry = getattr(site, f"accept_{mode}_until")
    return getattr(site, f"accept_{mode}") and (expiry is None or expiry >= until)


@transaction.atomic
def save_reply(notice_id: int, site_code: str, accept: bool, author: str, now: datetime) -> None:
    with connection.cursor() as cursor:
        cursor.execute("SET LOCAL lock_timeout = '5s'")
    with sole_writer():
        notice = Notice.objects.filter(id=notice_id, until__gt=now).exclude(opt_in="").first()
        site = notice.sites().filter(code=site_code).first() if notice else None
        if notice is None or site is None:
            raise ValueError(NOT_ASKED)
        reply = notice.replies.filter(site=site).first() or NoticeReply(notice=notice, site=site)
        flag, expiry = f"accept_{notice.opt_in}", f"accept_{notice.opt_in}_until"
        covered = is_opted_in(site, notice.opt_in, notice.until)
        values: dict[str, object] = {}
        if not accept:
            if covered and getattr(site, expiry) != notice.until:
                reply.displaced, reply.displaced_until = True, getattr(site, expiry)
            values = {flag: False, expiry: None}
        elif not covered:
            until = reply.displaced_until if reply.displaced else notice.until
            values = {flag: True, expiry: until and max(until, notice.until)}
        reply.displaced &= not accept
        # The change log needs only a name, and a kiosk has no account.
        change_sites(Site.objects.filter(id=site.id), values, User(username=author))
        reply.accepted, reply.author, reply.replied_at = accept, author, now
        reply.save()
