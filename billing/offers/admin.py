"""Staff's pages for offers, plans, destinations, versions of terms and promotions."""

from typing import Any

from django import forms
from django.apps import apps
from django.contrib import admin
from django.db import models
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from unfold.widgets import UnfoldAdminCheckboxSelectMultipleWidget, UnfoldAdminTextInputWidget

from accounts.admin_base import AuditedAdmin
from billing.contracts import versions
from billing.offers.directions import Network
from billing.offers.models import Destination, Ground, Offer, Plan, Price, Promotion, Term, Version
from billing.offers.price_list import price_rows, term_rows
from billing.offers.rating import Tariff
from billing.offers.tariffs import load_tariff
from panel.admin_parts import Rows
from panel.errors import as_validation_error


class LayerFormSet(forms.BaseInlineFormSet):
    """The rows of terms or prices that one offer, plan or contract sets."""

    def clean(self) -> None:
        """Refuse two rows for the same thing and day, and a change that gives customers too little notice.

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
        if self.instance.pk and isinstance(self.instance, Offer | Plan):
            self._check_notice(self.instance if isinstance(self.instance, Offer) else self.instance.offer)

    def _check_notice(self, offer: Offer) -> None:
        """Where customers are owed notice, a row changes only as part of a version that is yet to be announced."""
        if isinstance(self.instance, Plan) and not versions.bound_by(offer).filter(plan=self.instance).exists():
            return
        changed = [
            form for form in self.forms if form.is_valid() and form.has_changed() and not self._is_new_product(form)
        ]
        days = {
            day for form in changed for day in (form.cleaned_data["valid_from"], form.initial.get("valid_from")) if day
        }
        if not days or versions.earliest_start(offer) == timezone.localdate():
            return
        with as_validation_error():
            versions.check_notice(offer, min(days))
        if days - set(offer.versions.filter(announced_on=None).values_list("starts_on", flat=True)):
            raise forms.ValidationError(
                _("First add a version of terms and prices that starts on that day. Announce it once its rows are in.")
            )

    def _is_new_product(self, form: Any) -> bool:
        """Tell whether the row gives a product its first price, which needs no notice."""
        product = form.cleaned_data.get("product")
        return bool(product) and not self.model.objects.filter(product=product).exists()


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
class OfferAdmin(AuditedAdmin):
    """Edits an offer, with the terms and prices that its plans share."""

    form = OfferForm
    list_display = ["name", "slug"]
    inlines = [TermInline, PriceInline, ProductPriceInline]


@admin.register(Plan)
class PlanAdmin(AuditedAdmin):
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
class DestinationAdmin(AuditedAdmin):
    """Edits the groups of countries and networks that prices refer to."""

    form = DestinationForm
    list_display = ["name", "slug", "line"]


class VersionForm(forms.ModelForm):
    """Edits a version, and refuses a first day that gives customers too little notice."""

    def clean(self) -> None:
        super().clean()
        if "offer" in self.cleaned_data and "starts_on" in self.cleaned_data:
            with as_validation_error():
                versions.check_notice(self.cleaned_data["offer"], self.cleaned_data["starts_on"])


@admin.register(Version)
class VersionAdmin(AuditedAdmin):
    """Edits and announces versions of an offer. An announced one can be neither changed nor deleted."""

    form = VersionForm
    list_display = ["offer", "starts_on", "announced_on", "summary"]
    actions = ["announce"]

    def get_readonly_fields(self, request: HttpRequest, obj: Version | None = None) -> list[str]:
        return ["offer", "starts_on"] if obj else []

    def has_change_permission(self, request: HttpRequest, obj: Version | None = None) -> bool:
        return super().has_change_permission(request, obj) and not (obj and obj.announced_on)

    def has_delete_permission(self, request: HttpRequest, obj: Version | None = None) -> bool:
        """Allow it only while the version is unannounced, and no term or price starts on its day."""
        if not super().has_delete_permission(request, obj):
            return False
        if obj is None:
            return True
        of_offer = Q(offer=obj.offer_id) | Q(plan__offer=obj.offer_id)
        has_rows = any(
            model.objects.filter(of_offer, valid_from=obj.starts_on).exists()
            for model in (Term, Price, ProductPriceInline.model)
        )
        return not (has_rows or obj.announced_on)

    @admin.action(description=_("Announce to customers"), permissions=["change"])
    def announce(self, request: HttpRequest, chosen: QuerySet[Version]) -> None:
        """Email the chosen versions to the customers whom they bind."""
        self.apply(request, chosen, versions.announce, str(_("Versions announced")))


@admin.register(Promotion)
class PromotionAdmin(AuditedAdmin):
    """Edits dated discounts on plans and products."""

    list_display = ["name", "plan", "product", "contract", "percent", "starts_on", "ends_on"]
    autocomplete_fields = ["contract"]
