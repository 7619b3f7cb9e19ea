from django.contrib.postgres.fields import ArrayField
from django.db import models

from forecasts.models.sites import Site, SiteQuerySet
from receivers.runtime.language import Text


class Notice(models.Model):
    """A message on the sites' displays. With no group and no site, it is for every site."""

    id = models.AutoField(primary_key=True)
    title = models.CharField(Text("件名", "title"), max_length=100)
    #: Short, since it travels with every alert of its sites.
    body = models.TextField(Text("本文", "text"), max_length=500, blank=True)
    until = models.DateTimeField(Text("掲示期限", "shown until"))
    groups = ArrayField(
        models.CharField(max_length=100), verbose_name=Text("グループ", "groups"), default=list, blank=True
    )
    site_codes = ArrayField(
        models.CharField(max_length=64), verbose_name=Text("拠点", "sites"), default=list, blank=True
    )
    opt_in = models.CharField(
        Text("参加の確認", "question"),
        max_length=10,
        blank=True,
        choices=[
            ("", Text("確認しない", "None")),
            ("training", Text("訓練に参加するか尋ねる", "Ask whether to take part in training")),
            ("test", Text("試験を受けるか尋ねる", "Ask whether to take tests")),
        ],
    )

    class Meta:
        ordering = ["-until"]
        verbose_name = Text("お知らせ", "notice")
        verbose_name_plural = Text("お知らせ", "notices")

    def __str__(self) -> str:
        return self.title

    def sites(self) -> SiteQuerySet:
        active = Site.objects.active()
        if not self.groups and not self.site_codes:
            return active
        return active.filter(models.Q(group__in=self.groups) | models.Q(code__in=self.site_codes))


class NoticeReply(models.Model):
    """A site's latest answer to a notice's question. The change log has what each answer changed."""

    notice = models.ForeignKey(Notice, models.CASCADE, related_name="replies", db_index=False)
    site = models.ForeignKey("forecasts.Site", models.CASCADE, related_name="+")
    accepted = models.BooleanField()
    author = models.CharField(max_length=200)
    replied_at = models.DateTimeField()
    #: Opting out switched off an opt-in that outlasted the notice. Opting in again brings it back.
    displaced = models.BooleanField(default=False)
    #: When that one would have ended; None is never.
    displaced_until = models.DateTimeField(null=True)

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["notice", "site"], name="one_reply_per_site")]
