from django.db import models

from receivers.runtime.language import Text


class Sound(models.Model):
    """An admin's own sound, which every display plays in place of a built-in one."""

    class Use(models.TextChoices):
        CHIME = "chime", Text("速報の始めのチャイム", "The chime that opens an alert")
        WARNING = (
            "warning",
            Text("気象庁の警報の対象になったときのチャイム", "The chime when JMA's warning covers the site"),
        )
        ARRIVAL = "arrival", Text("到達予想時刻の音", "The sound at the expected arrival")

    use = models.CharField(Text("用途", "use"), max_length=10, choices=Use, unique=True)
    file_name = models.CharField(Text("ファイル名", "file name"), max_length=255, editable=False)
    seconds = models.FloatField(Text("長さ（秒）", "length (s)"), editable=False)
    content = models.BinaryField()

    class Meta:
        verbose_name = Text("報知音", "sound")
        verbose_name_plural = Text("報知音", "sounds")

    def __str__(self) -> str:
        return str(self.get_use_display())
