"""Staff's pages for offers, plans, destinations, versions of terms and promotions."""

from typing import Any

from django import forms
from django.apps import apps
from django.contrib import admin
from django.db import models
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.html import format_html_join
from django.utils.translation import gettext_lazy as _
from unfold.decorators import action
from unfold.widgets import UnfoldAdminCheckboxSelectMultipleWidget, UnfoldAdminTextInputWidget

from accounts.admin_base import asks_first
from billing.contracts import copies, versions
from billing.contracts.admin_base import GuardedAdmin, GuardedFormSet
from billing.offers.directions import Network
from billing.offers.models import Destination, Ground, Offer, Plan, Price, Promotion, Term, Version
from billing.offers.price_list import price_rows, row_in_words, term_rows
from billing.offers.rating import Tariff
from billing.offers.tariffs import load_tariff
from panel.admin_actions import FittingActions
from panel.admin_parts import ActionForm, Rows
from panel.pages import bound


class LayerFormSet(GuardedFormSet):
    """The rows of terms or prices that one offer, plan or contract sets."""

    def clean(self) -> None:
        """Refuse two rows for the same thing and day.

        Django does not check a unique constraint some of whose columns are not in the form.
        """
        super().clean()
        kept = [form.cleaned_data for form in self.forms if form.is_valid() and form.cleaned_data]
        keys = [
            tuple(row.get(name) for name in ("name", "service", "destination", "product", "valid_from"))
            for row in kept
            if not row.get("DELETE")
        ]
        if len(keys) != len(set(keys)):
            raise forms.ValidationError(_("Two rows set the same thing from the same day. Remove one of them."))


class TermForm(forms.ModelForm):
    """Edits one term, and shows a stored yes or no in the reader's language."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if answer := {"yes": _("yes"), "no": _("no")}.get(self.instance.value):
            self.initial["value"] = str(answer)


class TermInline(Rows):
    """The terms that an offer, a plan or a contract sets."""

    model = Term
    form = TermForm
    formset = LayerFormSet
    fields = ["name", "value", "valid_from"]
    hide_title = True


class PriceInline(Rows):
    """The prices of messages that an offer, a plan or a contract sets."""

    model = Price
    formset = LayerFormSet
    fields = ["service", "destination", "amount", "per_message", "valid_from"]
    formfield_overrides = {models.DecimalField: {"localize": True, "widget": UnfoldAdminTextInputWidget}}
    hide_title = True


class ProductPriceInline(PriceInline):
    """The prices of packages and extras that an offer, a plan or a contract sets."""

    model = apps.get_model("packages.ProductPrice")
    fields = ["product", "amount", "valid_from"]


def tariff_table(tariff: Tariff) -> str:
    """Render a tariff's prices and terms as HTML for the admin."""
    return render_to_string("admin/tariff.html", {"prices": price_rows(tariff), "terms": term_rows(tariff.terms)})


def networks_field() -> forms.MultipleChoiceField:
    """Make a form field with a checkbox for each Polish mobile network."""
    return forms.MultipleChoiceField(
        label=_("Polish mobile networks"),
        choices=Network,
        required=False,
        widget=UnfoldAdminCheckboxSelectMultipleWidget,
        help_text=_("Leave empty for all."),
    )


class OfferForm(forms.ModelForm):
    """Edits an offer, with a checkbox for each ground for termination."""

    grounds = forms.MultipleChoiceField(
        label=_("Grounds for termination at once"),
        choices=Ground,
        required=False,
        widget=UnfoldAdminCheckboxSelectMultipleWidget,
        help_text=_("Leave empty for all."),
    )


@admin.register(Offer)
class OfferAdmin(GuardedAdmin):
    """Edits an offer, with the terms and prices that its plans share."""

    form = OfferForm
    list_display = ["name", "slug"]
    inlines = [TermInline, PriceInline, ProductPriceInline]


@admin.register(Plan)
class PlanAdmin(GuardedAdmin):
    """Edits a plan, with the terms and prices in which it differs from its offer."""

    list_display = ["name", "slug", "offer"]
    list_filter = ["offer"]
    fields = ["offer", "name", "english_name", "slug", "is_public", "in_force"]
    readonly_fields = ["in_force"]
    inlines = [TermInline, PriceInline, ProductPriceInline]

    @admin.display(description=_("In force today"))
    def in_force(self, plan: Plan) -> str:
        """Show the tariff that the plan and its offer give together today."""
        return tariff_table(load_tariff(plan, timezone.localdate())) if plan.pk else "–"


class DestinationForm(forms.ModelForm):
    """Edits a destination, with a checkbox for each network."""

    networks = networks_field()


@admin.register(Destination)
class DestinationAdmin(GuardedAdmin):
    """Edits the groups of countries and networks that prices refer to."""

    form = DestinationForm
    list_display = ["name", "slug", "line"]


class VersionForm(forms.ModelForm):
    """Edits a version, and says what an edit sets off."""

    class Meta:
        help_texts = {
            "starts_on": _(
                "Until then you can mend, postpone or delete this version. Its prices and terms go along with it, and "
                "customers who were told of it are told again."
            )
        }


def _rows_of(version: Version) -> list[str]:
    """Describe the prices and terms that start with a version, each with the plan or offer that sets it."""
    tables = versions.rows_from(version.offer, version.starts_on)
    return [f"{row.plan or row.offer} – {row_in_words(row)}" for table in tables for row in table]


def _about_announcing(version: Version) -> str:
    question = _("%(version)s will be emailed to the customers of the offer. Their contracts: %(count)d.")
    rows = _rows_of(version)
    return "\n".join(
        [question % {"version": version, "count": versions.bound_by(version.offer).count()}, version.summary, *rows]
    )


@admin.register(Version)
class VersionAdmin(FittingActions, GuardedAdmin):
    """Edits and announces versions of an offer. Deleting one withdraws it, with the rows that have not started."""

    form = VersionForm
    list_display = ["offer", "starts_on", "announced_on", "summary"]
    actions = ["announce"]
    actions_detail = ["announce_one"]
    shown_if = {"announce_one": lambda version: version.announced_on is None}

    def get_readonly_fields(self, request: HttpRequest, obj: Version | None = None) -> list[str]:
        return ["offer", "its_rows"] if obj else []

    @admin.display(description=_("Its prices and terms"))
    def its_rows(self, version: Version) -> object:
        """List the rows that start with the version, or say where to add them."""
        rows = [(row,) for row in _rows_of(version)]
        advice = _("None. Add them on the page of the offer or the plan, with this version's first day.")
        return format_html_join("", "<div>{}</div>", rows) or advice

    @action(description=_("Announce to customers"), permissions=["change"])
    def announce_one(self, request: HttpRequest, object_id: str) -> HttpResponse:
        """Say who will be told of this version, and announce it once that is confirmed."""
        version = self.row(request, object_id)

        def act() -> Version:
            versions.announce(version)
            return version

        form = bound(ActionForm, request)
        return self.ask(request, _("Announce to customers"), form, act, _about_announcing(version), back_to=version)

    def what_goes_with(self, rows: Any, request: HttpRequest) -> Any:
        """List each version with its rows. An objection does not stand in the way, because it stays as it is."""
        listed: list[Any] = []
        for version in rows:
            listed.append(str(version))
            if going := versions.going_with(version):
                listed.append([row_in_words(row) for row in going])
        return listed, {self.opts.verbose_name_plural: len(rows)}, set(), []

    def delete_model(self, request: HttpRequest, obj: Version) -> None:  # type: ignore[override]
        copies.complete_all()
        versions.withdraw(obj)

    @asks_first(_about_announcing)
    @admin.action(description=_("Announce to customers"), permissions=["change"])
    def announce(self, request: HttpRequest, chosen: QuerySet[Version]) -> None:
        """Email the chosen versions to the customers whom they bind."""
        self.apply(request, chosen, versions.announce, str(_("Versions announced")))


@admin.register(Promotion)
class PromotionAdmin(GuardedAdmin):
    """Edits dated discounts on plans and products."""

    list_display = ["name", "plan", "product", "contract", "percent", "starts_on", "ends_on"]
    autocomplete_fields = ["contract"]
