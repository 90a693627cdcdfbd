"""Choosing contacts: by words, by group, and by conditions on their fields."""

import calendar
import contextlib
import functools
import operator
import re
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any, NotRequired, TypedDict

from django.db import models
from django.db.models import Case, Exists, F, Func, OuterRef, Q, QuerySet, Value, When, lookups
from django.db.models.fields.json import KeyTextTransform
from django.db.models.functions import Cast, Coalesce
from django.utils.translation import gettext_lazy as _

from accounts.models import Customer
from messaging.contacts.fields import BUILT_IN, checked_value, fields_of
from messaging.contacts.models import Contact, Field, Group, Member
from messaging.text import phones
from messaging.text.values import fold, read_answer, read_number
from panel.errors import Refusal

MAX_CONDITIONS = 10
_TEXT_COLUMNS = BUILT_IN | {"network": _("Network"), "consent_source": _("Source of consent")}


class Operator(models.TextChoices):
    """How a condition compares a field with its value."""

    EQUALS = "equals", _("is")
    DIFFERS = "differs", _("is not")
    CONTAINS = "contains", _("contains")
    ABOVE = "above", _("is more or later than")
    BELOW = "below", _("is less or earlier than")
    FILLED = "filled", _("is filled in")
    EMPTY = "empty", _("is empty")


class Condition(TypedDict):
    """One test of one of a contact's fields."""

    field: str
    operator: str
    value: NotRequired[str]


class Filter(TypedDict, total=False):
    """A choice of contacts, as a saved filter stores it. Everything given must hold."""

    search: str
    group: int
    conditions: list[Condition]


class Folded(Func):
    """A text in lower case and without accents, as `text.values.fold` makes it, but in the database."""

    template = (
        "lower(regexp_replace(normalize(translate(%(expressions)s, 'łŁ', 'll'), NFKD), '[\\u0300-\\u036f]', '', 'g'))"
    )
    output_field = models.TextField()


def filterable(fields: Mapping[str, Field]) -> dict[str, Any]:
    """Return the label of each field that a condition may name, by its key."""
    return _TEXT_COLUMNS | {key: field.label for key, field in fields.items()}


def find_contacts(customer: Customer | int, wanted: Filter) -> QuerySet[Contact]:
    """Return the customer's contacts that match a filter."""
    return Contact.objects.of(customer).filter(_matching(customer, wanted))


def in_groups(customer: Customer | int, groups: Iterable[Group]) -> Q:
    """Build the condition that a contact is in any of these groups, whether lists or saved filters."""
    groups = list(groups)
    choices = [_matching(customer, group.filter) for group in groups if group.filter is not None]
    if listed := [group.id for group in groups if group.filter is None]:
        choices.append(Q(Exists(Member.unscoped.filter(group__in=listed, contact=OuterRef("id")))))
    return functools.reduce(operator.or_, choices, Q(id__in=[]))


def with_anniversary(key: str, day: date) -> Q:
    """Build the condition that a contact's date field has its anniversary on this day."""
    return Q(lookups.In(anniversary_of(key), anniversaries_kept_on(day)))


def anniversary_of(key: str) -> Func:
    """Build the expression for the month and day of a contact's date field, as MM-DD."""
    return Func(KeyTextTransform(key, "fields"), Value(5), function="right", output_field=models.TextField())


def anniversaries_kept_on(day: date) -> list[str]:
    """Return the anniversaries that fall on a day, as MM-DD. In a common year, 29 February is kept on the 28th."""
    days = [f"{day:%m-%d}"]
    if days == ["02-28"] and not calendar.isleap(day.year):
        days.append("02-29")
    return days


def groups_by_id(customer: Customer | int, ids: Iterable[int]) -> list[Group]:
    """Return the customer's groups with these ids, or raise Refusal if one is gone."""
    ids = set(ids)
    groups = list(Group.objects.of(customer).filter(id__in=ids)) if ids else []
    if len(groups) < len(ids):
        raise Refusal("unknown_group", _("One of the chosen groups no longer exists."), field="groups")
    return groups


def _matching(customer: Customer | int, wanted: Filter) -> Q:
    found = Q(id__isnull=False) & _words(wanted.get("search", ""))
    if "group" in wanted:
        found &= in_groups(customer, groups_by_id(customer, [wanted["group"]]))
    if conditions := wanted.get("conditions"):
        fields = fields_of(customer)
        found &= Q(*(_condition(condition, fields) for condition in conditions))
    return found


def _words(search: str) -> Q:
    if re.fullmatch(r"[0-9 ()+-]+", search):
        try:
            return Q(phone=phones.parse(search).e164)
        except phones.BadNumber:
            return Q(search__contains=re.sub(r"[^0-9]", "", search)) | Q(search__contains=search.strip())
    words = fold(search).split()[:10]
    if words and max(map(len, words)) < 3:  # The index finds so few letters only at the start of a word.
        return Q(
            *(
                Q(search__startswith=word) | Q(search__contains=f" {word}") | Q(search__contains=f'"{word}')
                for word in words
            )
        )
    return Q(*(Q(search__contains=word) | _shown_value(word) for word in words))


def _shown_value(word: str) -> Q:
    """Match a date or a fraction that was typed as the panel shows it."""
    if date_part := _stored_date_part(word):
        return Q(search__contains=date_part)
    return Q(search__contains=word.replace(",", ".")) if re.fullmatch(r"-?[0-9]+,[0-9]+", word) else Q()


def _stored_date_part(typed: str) -> str:
    """Spell 15.03.1990, 15.03 or 03.1990 as it occurs in a stored date. Anything else gives a blank."""
    if found := re.fullmatch(r"([0-9]{1,2})\.([0-9]{1,2})(?:\.([0-9]{4})?)?", typed):
        day, month, year = found.groups("")
        return f"{year}-{month:0>2}-{day:0>2}"
    if found := re.fullmatch(r"\.?([0-9]{1,2})\.([0-9]{4})?", typed):
        month, year = found.groups("")
        return f"{year}-{month:0>2}-"
    return ""


def _condition(condition: Condition, fields: Mapping[str, Field]) -> Q:
    key = condition["field"]
    how = condition["operator"]
    typed = condition.get("value", "")
    if key not in filterable(fields):
        raise Refusal("unknown_field", _("There is no field “%(key)s”.") % {"key": key[:40]})
    stored: Any = F(key) if key in _TEXT_COLUMNS else KeyTextTransform(key, "fields")
    text = Coalesce(stored, Value(""), output_field=models.TextField())
    if how in (Operator.FILLED, Operator.EMPTY):
        return Q(lookups.Exact(text, ""), _negated=how == Operator.FILLED)
    if not typed:
        raise Refusal("invalid_condition", _("Give the value to compare with."))
    value: Any
    type = Field.Type.TEXT if key in _TEXT_COLUMNS else fields[key].type
    is_own_text = key not in _TEXT_COLUMNS and type == Field.Type.TEXT
    if is_own_text and how in (Operator.ABOVE, Operator.BELOW) and _is_number(typed):
        stored = _number_in(text)
        value = float(read_number(typed))
    elif how == Operator.CONTAINS or type == Field.Type.TEXT:
        stored = Folded(text)
        value = _spelt_as_stored(key, type, typed)
    elif type == Field.Type.NUMBER:
        stored = Cast(stored, models.FloatField())
        value = checked_value(fields[key], typed) or 0
    else:
        value = str(checked_value(fields[key], typed)).lower()
        stored = Cast(stored, models.TextField())
    compare: Any = {
        Operator.CONTAINS: lookups.Contains,
        Operator.ABOVE: lookups.GreaterThan,
        Operator.BELOW: lookups.LessThan,
    }.get(Operator(how), lookups.Exact)
    # A blank is neither above nor below anything, but it does differ.
    holds = Q(compare(stored, value)) & ~Q(lookups.Exact(text, ""))
    return ~holds if how == Operator.DIFFERS else holds


def _is_number(typed: str) -> bool:
    try:
        read_number(typed)
    except ValueError:
        return False
    return True


def _number_in(text: Func) -> Case:
    """Read a text such as 1 200,50 as a number in the database. Any other text gives null."""
    plain = Func(text, Value(",\u2212 \xa0"), Value(".-"), function="translate", output_field=models.TextField())
    is_number = lookups.Regex(plain, r"^[+-]?[0-9]{1,15}(\.[0-9]{1,10})?$")
    return Case(When(is_number, then=Cast(plain, models.FloatField())))


def _spelt_as_stored(key: str, type: str, typed: str) -> str:
    """Spell a value, or a part of one, that was typed as the panel shows it."""
    if type == Field.Type.DATE:
        return _stored_date_part(typed) or typed
    if type == Field.Type.NUMBER:
        return typed.replace(",", ".")
    if type == Field.Type.BOOLEAN:
        with contextlib.suppress(ValueError):
            return str(read_answer(typed)).lower()
    if key == "phone":
        with contextlib.suppress(phones.BadNumber):
            return phones.parse(typed).e164
    return fold(typed)
