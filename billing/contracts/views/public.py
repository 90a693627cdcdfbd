"""The price page and registration."""

from typing import Any

from allauth.account.utils import perform_login
from django import forms
from django.db import transaction
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone, translation
from django.utils.translation import gettext_lazy as _
from django.views.decorators.cache import never_cache

from accounts import audit
from accounts.access import select_customer
from accounts.attachments import DocumentsField
from accounts.forms import CompanyForm, NewUserForm, NipField
from accounts.identifiers import compact_nip
from accounts.mail import send_mail
from accounts.models import Customer, Membership, Operator, User
from accounts.roles import Role
from billing.contracts import joining
from billing.contracts.catalogue import included_in, monthly_price
from billing.contracts.clauses import clauses
from billing.contracts.models import Contract
from billing.contracts.papers import legal_texts
from billing.dates import Span
from billing.offers.directions import TYPICAL
from billing.offers.models import Plan
from billing.offers.price_list import COLUMNS, price_rows
from billing.offers.promotions import promotions_in
from billing.offers.terms import Terms
from billing.partners.rules import note_referral
from panel.broker import seconds_until_allowed
from panel.errors import Refusal
from panel.pages import bound, reporting

REGISTRATIONS_AN_HOUR = 10


class JoiningForm(CompanyForm):
    """Takes a company's details and its acceptance of the terms, and a login if the visitor has none."""

    nip = NipField(label="NIP")
    uploads = DocumentsField(label=_("KRS or CEIDG extract"))
    person = forms.CharField(label=_("Full name"), max_length=150)
    email = forms.EmailField(label=_("Email address"), max_length=254)
    password = NewUserForm.base_fields["password"]
    accepts = forms.BooleanField(label=_("I act for this business, and accept the terms and prices."))
    accepts_licence = forms.BooleanField(label=_("I accept the software licence."))

    class Meta(CompanyForm.Meta):
        fields = ["name", "nip", "regon", "address", "is_sole_trader"]

    def __init__(self, *args: Any, terms: Terms, has_login: bool, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if has_login:
            for name in ("person", "email", "password"):
                del self.fields[name]
        if not terms.needs_licence:
            del self.fields["accepts_licence"]


def _public_plans() -> QuerySet[Plan]:
    if not Operator.get().is_open_to_join:
        raise Http404
    return Plan.objects.filter(is_public=True).select_related("offer")


def _plan_context(plan: Plan) -> dict[str, Any]:
    today = timezone.localdate()
    contract = Contract(plan=plan)
    tariff = contract.tariff()
    return {
        "plan": plan,
        "terms": tariff.terms,
        "monthly": monthly_price(plan, today),
        "included": included_in(contract, today),
        "promotion": promotions_in(Span(today, today), None).filter(plan=plan).first(),
        "rates": [
            (label, price.rate) for service, label in COLUMNS.items() if (price := tariff.price(service, TYPICAL, 1))
        ],
        "prices": price_rows(tariff),
    }


def pricing(request: HttpRequest) -> HttpResponse:
    """Show the public plans with their prices."""
    return render(request, "contracts/pricing.html", {"plans": [_plan_context(plan) for plan in _public_plans()]})


@never_cache
def register(request: HttpRequest, slug: str) -> HttpResponse:
    """Show a plan's terms with the form to order it, and register the company when that is posted."""
    plan = get_object_or_404(_public_plans(), slug=slug)
    context = _plan_context(plan)
    user = request.user if isinstance(request.user, User) else None
    form = bound(
        JoiningForm, request, terms=context["terms"], has_login=bool(user), instance=_returning_customer(request, user)
    )
    if form.is_valid():
        with reporting(request, "", form):
            return _join(request, form, plan, user)
    sections = [*clauses(context["terms"], plan.offer), *legal_texts(plan.offer, timezone.localdate())]
    return render(request, "contracts/register.html", context | {"form": form, "sections": sections})


def _returning_customer(request: HttpRequest, user: User | None) -> Customer | None:
    """Find the company that the form names among those that the user owns.

    A company whose contract has ended thus keeps its data when it orders again.
    """
    if user is None:
        return None
    owned = Customer.objects.filter(id__in=user.memberships.filter(role=Role.OWNER).values("customer"))
    nip = compact_nip(request.POST.get("nip", ""))[:20].strip("\0")
    name = request.POST.get("name", "").replace("\0", "").strip()
    return owned.filter(nip=nip, name__iexact=name).first()


def _join(request: HttpRequest, form: JoiningForm, plan: Plan, user: User | None) -> HttpResponse:
    """Create the customer, its owner and a pending contract, and log a new owner in."""
    given = form.cleaned_data
    address = audit.client_address(request)
    if seconds_until_allowed(f"joining:{address}", REGISTRATIONS_AN_HOUR, 3600):
        raise Refusal("throttled", _("That is too many registrations for one hour. Try again later."))
    if user is None and (known := User.objects.filter(email=given["email"].lower()).first()):
        # The page answers as for a new address, so that it does not tell who has a login.
        send_mail("has_login", {"plan": plan}, known.email, known.language)
        return redirect("account_email_verification_sent")
    with transaction.atomic():
        form.instance.language = translation.get_language()
        is_new = form.instance.pk is None
        customer = form.save()
        if is_new:
            note_referral(request, customer)
        owner = user or User.objects.create_user(
            given["email"], given["password"], verified=False, name=given["person"], language=customer.language
        )
        membership, _created = Membership.unscoped.get_or_create(
            customer=customer, user=owner, defaults={"role": Role.OWNER}
        )
        joining.order(customer, plan, owner, address, given["uploads"])
    select_customer(request, membership)
    return (
        redirect("contract") if user else perform_login(request, owner, redirect_url=reverse("contract"), signup=True)
    )
