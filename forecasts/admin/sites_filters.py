"""The site list's own filters."""

from collections.abc import Iterator
from typing import Any

from django.contrib import admin
from django.db.models import Q
from django.http import HttpRequest
from django.utils import timezone

from forecasts.reference.store import resolve
from forecasts.sites.headings import OPT_INS
from receivers.runtime.language import Text, say


class InUseFilter(admin.SimpleListFilter):
    title = Text("状態", "state")
    parameter_name = "state"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [("retired", say("廃止済み", "Retired")), ("all", say("すべて", "All"))]

    def choices(self, changelist: Any) -> Iterator[Any]:
        unfiltered, *others = super().choices(changelist)
        yield {**unfiltered, "display": say("運用中", "In use")}
        yield from others

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        if self.value() == "all":
            return queryset
        return queryset.filter(retired_at__isnull=self.value() != "retired")


class GroupFilter(admin.AllValuesFieldListFilter):
    def choices(self, changelist: Any) -> Iterator[Any]:
        for choice in super().choices(changelist):
            yield {**choice, "display": choice["display"] or say("(なし)", "(none)")}


class GapFilter(admin.SimpleListFilter):
    title = Text("不足している情報", "what it lacks")
    parameter_name = "lacks"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [
            ("sub_area", say("細分区域", "A sub-area")),
            ("amplification", say("実際の地盤増幅率", "Real amplification")),
        ]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        if not self.value():
            return queryset
        lacking = [
            resolved.entered.id
            for resolved in resolve(queryset.specs())
            if any(gap.kind == self.value() for gap in resolved.gaps)
        ]
        return queryset.filter(id__in=lacking)


class OptInFilter(admin.SimpleListFilter):
    title = Text("訓練と試験", "drills and tests")
    parameter_name = "accepts"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [
            ("training", say("訓練報を受ける", "Accepts training now")),
            ("test", say("試験報を受ける", "Accepts tests now")),
        ]

    def queryset(self, request: HttpRequest, queryset: Any) -> Any:
        opt_in = f"accept_{self.value()}"
        if not (until := OPT_INS.get(opt_in)):
            return queryset
        return queryset.filter(Q(**{until: None}) | Q(**{f"{until}__gt": timezone.now()}), **{opt_in: True})
