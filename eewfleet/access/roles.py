"""The three roles, as Django groups whose permissions follow the models."""

from enum import StrEnum
from typing import Any

from django.contrib.auth.models import Group, Permission, User

from alerts.displays.sessions import ACT_AT_SITE


class Role(StrEnum):
    #: Sees the sites granted to them, and answers for those.
    STAFF = "staff"
    #: Reads everything and changes nothing.
    AUDITOR = "auditor"
    ADMIN = "admin"


def define_roles(**signal: Any) -> None:
    """Run after every migration, so that a new model is covered without anyone thinking of it."""
    app_label, codename = ACT_AT_SITE.split(".")
    permissions = {
        Role.STAFF: Permission.objects.filter(content_type__app_label=app_label, codename=codename),
        Role.AUDITOR: Permission.objects.filter(codename__startswith="view_"),
        Role.ADMIN: Permission.objects.all(),
    }
    for role, granted in permissions.items():
        Group.objects.get_or_create(name=role)[0].permissions.set(granted)


def role_of(user: User) -> Role | None:
    names = {group.name for group in user.groups.all()} | ({Role.ADMIN} if user.is_superuser else set())
    return next((role for role in reversed(Role) if role in names), None)


def assign(user: User, role: Role) -> None:
    user.is_staff = role is not Role.STAFF
    user.is_superuser &= role is Role.ADMIN
    user.save()
    user.groups.set([Group.objects.get(name=role)])
