"""Which company a registration is for: a new one, one that the user owns, or one just registered with a slip."""

from django.http import HttpRequest

from accounts import customers
from accounts.access import memberships_of
from accounts.models import Customer, Membership, User
from accounts.roles import Role
from billing.contracts import lifecycle
from billing.contracts.models import Contract, Event
from billing.contracts.rules import contract_of

APPLICANT_KEY = "applicant"  # In the session: the company that this visitor has registered.


def owned_companies(request: HttpRequest) -> list[Customer]:
    """List the companies that the user owns, the selected one first. Each is a fresh copy, which a form may edit."""
    ids = [membership.customer_id for membership in memberships_of(request) if membership.role == Role.OWNER]
    return sorted(Customer.objects.filter(id__in=ids), key=lambda customer: ids.index(customer.id))


def has_contract_in_force(customer: Customer) -> bool:
    """Tell whether the customer has a contract that is activated and has not ended."""
    contract = contract_of(customer)
    if contract:
        lifecycle.catch_up(contract)
    return contract is not None and contract.status in lifecycle.IN_FORCE


def pending_order(customer: Customer | None) -> Contract | None:
    """Return the customer's contract that awaits activation, if there is one."""
    contract = contract_of(customer) if customer and customer.pk else None
    return contract if contract and contract.status == Contract.Status.PENDING else None


def company_meant(owned: list[Customer], nip: str, name: str, is_separate_unit: bool) -> Customer | None:
    """Pick the user's own company that has this NIP, however its name is typed. A separate unit is a new company."""
    same_nip = [customer for customer in owned if customer.nip == nip]
    namesakes = customers.namesakes(nip, name) if same_nip else []
    if named := [customer for customer in same_nip if customer in namesakes]:
        return named[0]
    return None if is_separate_unit else min(same_nip, key=has_contract_in_force, default=None)


def unconfirmed_company(request: HttpRequest, nip: str, name: str) -> Customer | None:
    """Return this company if the same visitor has just registered it, and the address is still unconfirmed."""
    for customer in customers.namesakes(nip, name):
        if customer.id == request.session.get(APPLICANT_KEY) and customer.is_applicant:
            users = User.objects.filter(memberships__customer=customer)
            return None if any(customers.is_confirmed(user) for user in users) else customer
    return None


def start_over(customer: Customer) -> None:
    """Cancel an unconfirmed registration's order and remove its login, so that the right address can take over."""
    if order := pending_order(customer):
        lifecycle.move(order, Event.Kind.ABANDONED, tell=False)
    users = list(User.objects.filter(memberships__customer=customer, is_staff=False).values_list("id", flat=True))
    Membership.objects.of(customer).delete()
    User.objects.filter(id__in=users, memberships=None).delete()
