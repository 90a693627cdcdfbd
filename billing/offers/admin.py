from typing import Any

from django import forms
from django.apps import apps
from django.contrib import admin
from django.db import models
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from unfold.admin import TabularInline
from unfold.widgets import UnfoldAdminCheckboxSelectMultipleWidget, UnfoldAdminTextInputWidget

from accounts.admin_base import AuditedAdmin
from billing.offers.directions import Network
from billing.offers.models import Destination, Offer, Plan, Price, Term
from billing.offers.price_list import price_rows, term_rows
from billing.offers.rating import Tariff
from billing.offers.tariffs import load_tariff


class LayerFormSet(forms.BaseInlineFormSet):
    def clean(self) -> None:
        """Django does not check a unique constraint some of whose columns are not in the form."""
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
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if answer := {"yes": _("yes"), "no": _("no")}.get(self.instance.value):
            self.initial["value"] = str(answer)


class TermInline(TabularInline):
    model = Term
    form = TermForm
    formset = LayerFormSet
    fields = ["name", "value", "valid_from"]
    extra = 0
    hide_title = True


class PriceInline(TabularInline):
    model = Price
    formset = LayerFormSet
    fields = ["service", "destination", "amount", "per_message", "valid_from"]
    formfield_overrides = {models.DecimalField: {"localize": True, "widget": UnfoldAdminTextInputWidget}}
    extra = 0
    hide_title = True


class ProductPriceInline(PriceInline):
    model = apps.get_model("packages.ProductPrice")
    fields = ["product", "amount", "valid_from"]


def tariff_table(tariff: Tariff) -> str:
    return render_to_string("admin/tariff.html", {"prices": price_rows(tariff), "terms": term_rows(tariff.terms)})


def networks_field() -> forms.MultipleChoiceField:
    return forms.MultipleChoiceField(
        label=_("Polish mobile networks"),
        choices=Network,
        required=False,
        widget=UnfoldAdminCheckboxSelectMultipleWidget,
        help_text=_("Leave empty for all."),
    )


@admin.register(Offer)
class OfferAdmin(AuditedAdmin):
    list_display = ["name", "slug"]
    inlines = [TermInline, PriceInline, ProductPriceInline]


@admin.register(Plan)
class PlanAdmin(AuditedAdmin):
    list_display = ["name", "slug", "offer"]
    list_filter = ["offer"]
    fields = ["offer", "name", "english_name", "slug", "in_force"]
    readonly_fields = ["in_force"]
    inlines = [TermInline, PriceInline, ProductPriceInline]

    @admin.display(description=_("In force today"))
    def in_force(self, plan: Plan) -> str:
        return tariff_table(load_tariff(plan, timezone.localdate())) if plan.pk else "–"


class DestinationForm(forms.ModelForm):
    networks = networks_field()


@admin.register(Destination)
class DestinationAdmin(AuditedAdmin):
    form = DestinationForm
    list_display = ["name", "slug", "line"]
