"""The price page and registration."""

from typing import Any

from allauth.account.utils import perform_login
from django import forms
from django.contrib import messages
from django.db import transaction
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils import timezone, translation
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _
from django.views.decorators.cache import never_cache

from accounts import audit, customers
from accounts.access import select_customer
from accounts.attachments import DocumentsField
from accounts.forms import CompanyForm, NewUserForm, NipField
from accounts.identifiers import compact_nip
from accounts.mail import send_mail
from accounts.models import Customer, Membership, Operator, User
from accounts.roles import Role
from billing.contracts import joining, lifecycle, registration, versions
from billing.contracts.catalogue import has_prices, included_in, monthly_price
from billing.contracts.clauses import clauses, limits, promotions_section
from billing.contracts.models import Contract, Event
from billing.dates import Span
from billing.offers.models import Plan
from billing.offers.price_list import price_rows, typical_rates
from billing.offers.promotions import promotions_in
from billing.offers.terms import Terms
from billing.partners.rules import note_referral
from panel import sql
from panel.broker import seconds_until_allowed
from panel.errors import Refusal
from panel.pages import bound, reporting

REGISTRATIONS_AN_HOUR = 10
TYPED_KEY = "registration"  # In the session: what the visitor typed, in case the email address was wrong.
TYPED_FIELDS = ("name", "nip", "regon", "address", "is_sole_trader", "person", "email")


class JoiningForm(CompanyForm):
    """Takes a company's details and its acceptance of the terms, and a login if the visitor has none."""

    nip = NipField(label="NIP")
    is_separate_unit = forms.BooleanField(
        label=_("This is a further unit under the NIP of my other company, such as a school of the same municipality."),
        required=False,
    )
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
        for name in ("person", "email", "password") if has_login else ("is_separate_unit",):
            del self.fields[name]
        if not terms.needs_licence:
            del self.fields["accepts_licence"]
        if has_login and registration.pending_order(self.instance):  # We have its extract.
            self.fields["uploads"].required = False

    def clean(self) -> None:
        """Refuse a company that has a contract in force, and one that is a customer under somebody else's login."""
        if self.instance.pk and not self.instance.is_applicant:
            if registration.has_contract_in_force(self.instance):
                message = _(
                    "%(name)s has this NIP, and has a contract already. Change its plan on the contract's page, or "
                    "tick the box below if this is a further unit."
                )
                self.add_error("nip", message % {"name": self.instance.name})
            super().clean()
            return
        namesakes = customers.namesakes(self.cleaned_data.get("nip", ""), self.cleaned_data.get("name", ""))
        if any(not namesake.is_applicant for namesake in namesakes):
            message = _(
                "This company has an account already. Log in as its owner to order, or ask the owner to invite you. "
                "If nobody can log in, contact us."
            )
            self.add_error("name", message)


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
        "rates": typical_rates(tariff),
        "limits": limits(tariff.terms),
        "prices": price_rows(tariff),
    }


def pricing(request: HttpRequest) -> HttpResponse:
    """Show the public plans with their prices."""
    plans = [_plan_context(plan) for plan in _public_plans() if has_prices(plan)]
    return render(request, "contracts/pricing.html", {"plans": plans})


@never_cache
@transaction.atomic
def register(request: HttpRequest, slug: str) -> HttpResponse:
    """Show a plan's terms with the form to order it, and register the company when that is posted.

    An owner orders for the company that they have, or changes the plan of its pending order.
    """
    plan = get_object_or_404(_public_plans(), slug=slug)
    if not has_prices(plan):
        raise Http404
    context = _plan_context(plan)
    user = request.user if isinstance(request.user, User) else None
    company = _company_named(request) if request.method == "POST" else _company_to_offer(request)
    typed = None if user else request.session.get(TYPED_KEY)
    form = bound(JoiningForm, request, terms=context["terms"], has_login=bool(user), instance=company, initial=typed)
    if form.is_valid():
        with reporting(request, "", form):
            return _join(request, form, plan, user)
    context |= {
        "form": form,
        "pending": registration.pending_order(company) if user else None,
        "sections": [
            *promotions_section(Contract(plan=plan)),
            *versions.planned_changes(Contract(plan=plan)),
            *clauses(context["terms"], plan.offer),
            *versions.legal_texts(plan.offer, timezone.localdate()),
        ],
    }
    return render(request, "contracts/register.html", context)


def _company_to_offer(request: HttpRequest) -> Customer | None:
    """Return the company whose details fill the form: the user's first that has no contract in force."""
    owned = registration.owned_companies(request)
    return next((customer for customer in owned if not registration.has_contract_in_force(customer)), None)


def _company_named(request: HttpRequest) -> Customer | None:
    """Return the company that the posted form is for, or None for a new one. Registrations take turns from here."""
    nip = compact_nip(request.POST.get("nip", ""))[:20].replace("\0", "")
    name = request.POST.get("name", "").strip()
    sql.lock("registration")
    if not request.user.is_authenticated:
        return registration.unconfirmed_company(request, nip, name)
    owned = registration.owned_companies(request)
    return registration.company_meant(owned, nip, name, is_separate_unit="is_separate_unit" in request.POST)


def _join(request: HttpRequest, form: JoiningForm, plan: Plan, user: User | None) -> HttpResponse:
    """Place the order, for a user who is logged in or for a visitor, who gets a login."""
    address = audit.client_address(request)
    if seconds_until_allowed(f"joining:{address}", REGISTRATIONS_AN_HOUR, 3600):
        raise Refusal("throttled", _("That is too many registrations for one hour. Try again later."))
    if user is None:
        return _join_as_visitor(request, form, plan)
    with transaction.atomic():
        membership = _save_company(request, form, user)
        _order_or_change(request, membership.customer, plan, user, form.cleaned_data["uploads"])
    select_customer(request, membership)
    return redirect("contract")


def _join_as_visitor(request: HttpRequest, form: JoiningForm, plan: Plan) -> HttpResponse:
    """Create the owner's login with the order. The page answers alike whether or not the address has a login."""
    given = form.cleaned_data
    if known := User.objects.filter(email=given["email"].lower()).first():
        send_mail("has_login", {"plan": plan}, known.email, known.language)
        response: HttpResponse = redirect("account_email_verification_sent")
    else:
        with transaction.atomic():
            if form.instance.pk:
                registration.start_over(form.instance)
            language = translation.get_language()
            owner = User.objects.create_user(
                given["email"], given["password"], verified=False, name=given["person"], language=language
            )
            membership = _save_company(request, form, owner)
            joining.order(membership.customer, plan, owner, audit.client_address(request), given["uploads"])
        select_customer(request, membership)
        request.session[registration.APPLICANT_KEY] = membership.customer_id
        response = perform_login(request, owner, redirect_url=reverse("contract"), signup=True)
    list(messages.get_messages(request))  # Reading allauth's own message drops it. Only a new address gets one.
    request.session[TYPED_KEY] = {name: given[name] for name in TYPED_FIELDS}
    advice = _("Once you confirm %(email)s, you get the contract to sign.") % {"email": given["email"]}
    again = reverse("register", args=[plan.slug])
    messages.info(request, format_html('{} <a href="{}">{}</a>', advice, again, _("Correct this address")))
    return response


def _save_company(request: HttpRequest, form: JoiningForm, owner: User) -> Membership:
    """Store a new applicant or a known company's details, and return the owner's membership of it."""
    customer = form.instance
    if customer.pk is None:
        customer.language = translation.get_language()
        customer.is_applicant = True
        customer.save()
        note_referral(request, customer)
    elif request.user.is_authenticated:
        customers.save_details(customer, request)
    else:
        customer.save()
    return Membership.unscoped.get_or_create(customer=customer, user=owner, defaults={"role": Role.OWNER})[0]


def _order_or_change(request: HttpRequest, customer: Customer, plan: Plan, user: User, uploads: list[Any]) -> None:
    address = audit.client_address(request)
    pending = registration.pending_order(customer)
    if pending is None:
        joining.order(customer, plan, user, address, uploads)
        return
    if uploads:
        lifecycle.move(pending, Event.Kind.DOCUMENTS, uploads=uploads, actor=str(user), tell=False)
    if plan != pending.plan:
        joining.change_order(pending, plan, actor=joining.signature_of(user, address))
        joining.tell_staff(pending)
        audit.record(request, audit.Action.CONTRACT_CHANGED, Event.Kind.ORDER_CHANGED.label, customer=customer)
