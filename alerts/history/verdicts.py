"""Whether a site did the right thing, given what was observed. See docs/accuracy.md."""

from django.db.models import TextChoices

from alerts.rules.profiles import behaviour_of
from forecasts.observations.matching import Basis, Observation
from forecasts.sites.spec import SiteSpec
from receivers.intensity import rank_of
from receivers.runtime.language import Text

#: JMA warns the sub-areas where it expects this class or more.
_WARNED_FROM = rank_of("4")


class Verdict(TextChoices):
    """`wording.VERDICT_MEANINGS` says what each one means."""

    HIT = "hit", Text("適中", "Hit")
    MISS = "miss", Text("見逃し", "Miss")
    FALSE_ALERT = "false_alert", Text("空振り", "False alert")
    UNVERIFIED = "unverified", Text("未検証", "Unverified")
    UNWARNED = "unwarned", Text("速報なし", "No early warning")
    NOT_EVALUATED = "not_evaluated", Text("判定対象外", "Not evaluated")
    QUIET = "quiet", Text("報知なし", "No alert")
    DRILL = "drill", Text("訓練・試験", "Drill")


#: The verdicts that reports count.
COUNTED = tuple(verdict for verdict in Verdict if verdict not in (Verdict.QUIET, Verdict.DRILL))


def threshold_of(site: SiteSpec, alerted_by_warning: bool) -> int:
    """The rank of the class from which an alert was called for."""
    if behaviour_of(site).trigger == "warning":
        return _WARNED_FROM
    own = rank_of(site.min_intensity)
    return min(own, _WARNED_FROM) if alerted_by_warning else own


def reached(threshold: int, observation: Observation, listed_from: int | None) -> bool | None:
    """None when the observation cannot tell."""
    if observation.intensity is not None:
        return True if observation.intensity >= threshold else None if observation.or_more else False
    if observation.basis is Basis.UNLISTED and listed_from is not None and listed_from <= threshold:
        return False
    return None


def judge(shaken: bool | None, *, alerted: bool, cancelled: bool, evaluated: bool, forecast: bool) -> Verdict:
    """`shaken` is what `reached` said, and `forecast` whether there was any early warning."""
    if alerted:
        if shaken:
            return Verdict.HIT
        return Verdict.FALSE_ALERT if shaken is False or cancelled else Verdict.UNVERIFIED
    if not shaken:
        return Verdict.QUIET
    return Verdict.MISS if evaluated else Verdict.NOT_EVALUATED if forecast else Verdict.UNWARNED
