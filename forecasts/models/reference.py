"""The reference data that has been loaded. See docs/reference-data.md."""

import zlib
from uuid import uuid4

import numpy as np
from django.db import models
from numpy.typing import NDArray

from forecasts.reference.kinds import Kind
from receivers.runtime.language import Text


class ReferenceSet(models.Model):
    """Says that one kind of data is loaded. Every load rewrites it, so servers need watch nothing larger."""

    kind = models.CharField(primary_key=True, max_length=20, choices=Kind.choices)
    source = models.TextField()
    count = models.PositiveIntegerField()
    loaded_at = models.DateTimeField(auto_now=True)
    revision = models.UUIDField(default=uuid4)

    class Meta:
        default_permissions = ("view", "change")
        verbose_name = verbose_name_plural = Text("参照データ", "reference data")

    def __str__(self) -> str:
        return self.get_kind_display()


class TravelTimeTable(models.Model):
    """At most one row."""

    table = models.JSONField()

    class Meta:
        default_permissions = ()


class AreaName(models.Model):
    code = models.CharField(max_length=3)
    name = models.CharField(max_length=100)
    #: From a telegram, and not from a list.
    learned = models.BooleanField(default=False)

    class Meta:
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["code", "learned"], name="one_name_per_sub_area")]


class AreaOutline(models.Model):
    code = models.CharField(max_length=3)
    name = models.CharField(max_length=100)
    west = models.FloatField()
    south = models.FloatField()
    east = models.FloatField()
    north = models.FloatField()
    #: Well-known binary, in longitude and latitude.
    shape = models.BinaryField()

    class Meta:
        default_permissions = ()


class ListedStation(models.Model):
    kind = models.CharField(max_length=20, choices=Kind.choices, db_index=True)
    code = models.CharField(max_length=7, blank=True)
    name = models.CharField(max_length=100, blank=True)
    latitude = models.FloatField()
    longitude = models.FloatField()
    area_code = models.CharField(max_length=3, blank=True)

    class Meta:
        default_permissions = ()


class AmplificationTile(models.Model):
    primary_mesh = models.PositiveSmallIntegerField(primary_key=True)
    known_cells = models.PositiveIntegerField()
    packed = models.BinaryField()

    class Meta:
        default_permissions = ()

    @property
    def cells(self) -> NDArray[np.uint16]:
        return np.frombuffer(zlib.decompress(self.packed), "<u2")

    @cells.setter
    def cells(self, cells: NDArray[np.uint16]) -> None:
        self.packed = zlib.compress(cells.astype("<u2").tobytes(), 1)
        self.known_cells = int(np.count_nonzero(cells))
