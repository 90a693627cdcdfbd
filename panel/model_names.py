"""Translatable names for the models that are not ours. Admin lists their rows before it deletes what they belong to."""

from django.apps import apps
from django.db.models import Model
from django.utils.translation import gettext_lazy as _

_NAMES = {
    "mfa.Authenticator": (_("two-factor method"), _("two-factor methods")),
    "usersessions.UserSession": (_("logged-in browser"), _("logged-in browsers")),
}


def name_foreign_models() -> None:
    """Name allauth's models, and those that Django makes to join two tables.

    A row of the latter then reads "Assignment: Outage – Shop", and not "Outage_customers object (1)".
    """
    for label, names in _NAMES.items():
        options = apps.get_model(label)._meta
        options.verbose_name, options.verbose_name_plural = names
    for model in apps.get_models(include_auto_created=True):
        if model._meta.auto_created:
            model._meta.verbose_name = _("assignment")
            model._meta.verbose_name_plural = _("assignments")
            model.__str__ = _both_sides  # type: ignore[method-assign, assignment]


def _both_sides(row: Model) -> str:
    return " – ".join(str(getattr(row, field.name)) for field in row._meta.fields if field.is_relation)
