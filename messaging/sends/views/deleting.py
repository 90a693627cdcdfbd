"""The warning before a customer deletes something that a waiting send or a schedule uses."""

from collections.abc import Sequence

from django.utils.translation import gettext as _

from messaging.schedules.uses import Use

USES_NAMED = 5


def will_be_held(uses: Sequence[Use]) -> str:
    """Warn about the uses of a field, a group or a sender. It is blank if there are none."""
    return _("These use it, and will be held: %(uses)s.") % {"uses": _named(uses)} if uses else ""


def will_still_go(uses: Sequence[Use]) -> str:
    """Warn about the uses of a file, which sends keep after it is removed. It is blank if there are none."""
    return _("These use it, and will still go with it: %(uses)s.") % {"uses": _named(uses)} if uses else ""


def _named(uses: Sequence[Use]) -> str:
    names = ", ".join(use.label for use in uses[:USES_NAMED])
    more = len(uses) - USES_NAMED
    return f"{names} " + _("and %(count)s more") % {"count": more} if more > 0 else names
