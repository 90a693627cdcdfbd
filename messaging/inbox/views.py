"""The pages of the inbox: conversations, rented numbers and keywords, and rules."""

from datetime import datetime
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from accounts import audit
from accounts.access import CustomerRequest, code_required, customer_view, require
from accounts.models import Customer
from accounts.roles import Permission
from billing.contracts.rules import contract_of
from billing.offers.products import Product
from billing.packages.features import feature_prices, running_orders
from messaging.contacts.models import Contact
from messaging.inbox import reactions, rentals
from messaging.inbox.models import Conversation, InboundMessage, Reaction, Rental
from messaging.inbox.offers import offers_for
from messaging.optouts.rules import opted_out
from messaging.sends.models import Message
from messaging.sends.reading.history import with_sends, with_times
from messaging.sends.steering.timing import departure_of
from messaging.text import names
from panel import money
from panel.admin_parts import once_field
from panel.pages import bound, reporting
from panel.paging import page_of

SHOWN = 100


class AnswerForm(forms.Form):
    """Takes a reply in a conversation."""

    text = forms.CharField(
        label=_("Your answer"),
        widget=forms.Textarea({"rows": 2}),
        help_text=_("It goes as an Eco SMS, without Polish marks."),
    )
    key = once_field()


class RentalForm(forms.Form):
    """Rents a number, or a keyword on one."""

    number = forms.ChoiceField(error_messages={"invalid_choice": _("This number is not on offer.")})
    keyword = forms.CharField(required=False, max_length=20)


class ReactionForm(forms.ModelForm):
    """Adds a rule, for one of the customer's rentals or for all."""

    class Meta:
        model = Reaction
        fields = ["action", "target", "rental"]

    def __init__(self, *args: Any, customer: Customer, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["action"] = forms.ChoiceField(label=_("Action"), choices=Reaction.Action)
        self.fields["rental"] = forms.ModelChoiceField(
            Rental.objects.of(customer).filter(is_active=True),
            required=False,
            label=_("For messages to"),
            empty_label=_("Any"),
        )


@customer_view(Permission.READ)
def inbox(request: CustomerRequest) -> HttpResponse:
    """List the conversations, latest first, with the names of known contacts."""
    page = page_of(request, Conversation.objects.of(request.customer).select_related("last"), 25, "-last_id")
    contacts = Contact.objects.of(request.customer).filter(phone__in=[thread.phone for thread in page.items])
    name_by_phone = {contact.phone: contact.name for contact in contacts}
    rows = [(thread, name_by_phone.get(thread.phone)) for thread in page.items]
    return render(request, "inbox/list.html", {"page": page, "rows": rows})


@customer_view(Permission.READ)
def conversation(request: CustomerRequest, id: int) -> HttpResponse:
    """Show the messages to and from one phone, mark them as read, and take an answer."""
    found = get_object_or_404(Conversation.objects.of(request.customer), id=id)
    form = bound(AnswerForm, request)
    if form.is_valid():
        require(request, Permission.SEND)
        with reporting(request, "", form):
            send = reactions.answer(
                found.last,
                form.cleaned_data["text"],
                user=request.user,
                idempotency_key=f"form:{form.cleaned_data['key']}",
            )
            audit.record(request, audit.Action.SEND_ORDERED, send)
            if (departure := departure_of(send)) and not departure.is_now:
                messages.info(request, str(departure))
            return redirect("conversation", id)
    Conversation.unscoped.filter(id=id, last=found.last_id).update(unread=0)
    received = InboundMessage.objects.filter(customer=request.customer, source=found.phone).order_by("-id")[:SHOWN]
    sent = with_times(with_sends(Message.objects.of(request.customer).filter(phone=found.phone))).order_by("-id")
    thread: list[tuple[datetime, Any, Any]] = [
        *((message.received_at, message, None) for message in received),
        *((message.time, message, message.send) for message in sent[:SHOWN]),
    ]
    context = {
        "conversation": found,
        "contact": Contact.objects.of(request.customer).filter(phone=found.phone).first(),
        "has_opted_out": bool(
            names.is_number(found.phone)
            and found.phone[1:].isdecimal()
            and opted_out(request.customer.id, [found.phone])
        ),
        "thread": sorted(thread, key=lambda row: row[0])[-SHOWN:],
        "form": form,
    }
    return render(request, "inbox/conversation.html", context)


@customer_view(Permission.MANAGE)
def numbers(request: CustomerRequest) -> HttpResponse:
    """List the customer's rentals and commissions, with a form that rents another number or keyword."""
    offers = offers_for(request.customer)
    form = bound(RentalForm, request)
    form.fields["number"].choices = [(offer.number.number, "") for offer in offers]  # type: ignore[attr-defined]
    if form.is_valid():
        with reporting(request, _("We have your order."), form):
            rentals.rent(request.customer, **form.cleaned_data)
            return redirect("inbound-numbers")
    context = {
        "form": form,
        "offers": offers,
        "rentals": Rental.objects.of(request.customer).filter(is_active=True).select_related("number"),
        "commissions": reactions.commissions_of(request.customer),
    }
    return render(request, "inbox/numbers.html", context)


@require_POST
@customer_view(Permission.MANAGE)
def give_up(request: CustomerRequest, id: int) -> HttpResponse:
    """End a rental."""
    with reporting(request, _("Your changes have been saved.")):
        rentals.give_up(get_object_or_404(Rental.objects.of(request.customer), id=id))
    return redirect("inbound-numbers")


@customer_view(Permission.MANAGE)
@code_required
def rules(request: CustomerRequest) -> HttpResponse:
    """List the rules for inbound messages, with a form that adds another."""
    form = bound(ReactionForm, request, customer=request.customer)
    if form.is_valid():
        with reporting(request, _("Your changes have been saved."), form):
            rule = reactions.add(request.customer, created_by=request.user, **form.cleaned_data)
            audit.record(request, audit.Action.ADDED, rule)
            return redirect("inbound-rules")
    contract = contract_of(request.customer)
    fee = feature_prices(contract).get(Product.Feature.AUTORESPONDER, (None, money.ZERO))[1]
    has_autoresponder = contract and running_orders(contract, Product.Feature.AUTORESPONDER).exists()
    advice = _(
        "Each SMS that a rule sends costs as an Eco. A phone gets one automatic answer a day. The autoresponder costs"
        " %(fee)s net a month."
    )
    context = {
        "form": form,
        "rules": Reaction.objects.of(request.customer).order_by("id"),
        "terms": advice % {"fee": money.display_sum(fee)},
        "new_fee": money.ZERO if has_autoresponder else fee,
    }
    return render(request, "inbox/rules.html", context)


@require_POST
@customer_view(Permission.MANAGE)
def remove_rule(request: CustomerRequest, id: int) -> HttpResponse:
    """Delete a rule."""
    rule = get_object_or_404(Reaction.objects.of(request.customer), id=id)
    with reporting(request, _("Your changes have been saved.")):
        reactions.remove_and_record(request, rule)
    return redirect("inbound-rules")
