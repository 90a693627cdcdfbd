"""A customer's users: invitations, roles and removal."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.db.models.signals import post_delete, post_save
from django.dispatch import Signal, receiver
from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from accounts import audit
from accounts.access import CustomerRequest
from accounts.mail import send_mail
from accounts.models import ApiToken, Customer, Invitation, Membership, User, adding_user
from accounts.roles import Role
from accounts.secrets import digest, new_secret
from accounts.tokens import revoke_token, working_tokens
from panel import sql
from panel.broker import seconds_until_allowed
from panel.errors import Refusal

INVITATION_DAYS = 7
INVITATIONS_AN_HOUR = 30

# Sent with `customer`. Each receiver returns a list of that customer's Forwardings.
listing_forwardings = Signal()


@dataclass(frozen=True)
class Forwarding:
    """A webhook or a rule that passes a customer's messages on to an outside address."""

    key: str  # Tells it from the others in a form.
    kind: str
    address: str
    made_by_id: int | None  # None if it was made through the API, or before makers were recorded.
    page: str  # The name of the route that lists it.
    remove: Callable[[HttpRequest], None]


@transaction.atomic
def invite(request: CustomerRequest, email: str, role: str) -> None:
    """Email an invitation to join the selected customer, or raise Refusal.

    Inviting the same address again replaces the earlier invitation.
    """
    customer = request.customer
    email = email.lower()
    adding_user.send(Invitation, customer=customer)
    if Membership.objects.of(customer).filter(user__email=email).exists():
        raise Refusal("already_member", _("This person has access already."), field="email")
    if seconds_until_allowed(f"invitations:{customer.id}", INVITATIONS_AN_HOUR, 3600):
        raise Refusal("too_many_invitations", _("That is too many invitations for one hour. Try again later."))
    secret = new_secret()
    invitation, _created = Invitation.unscoped.update_or_create(
        customer=customer,
        email=email,
        defaults={
            "role": role,
            "digest": digest(secret),
            "invited_by": request.user,
            "expires_at": timezone.now() + timedelta(days=INVITATION_DAYS),
        },
    )
    context = {"invitation": invitation, "path": reverse("invitation", args=[secret])}
    send_mail("invitation", context, email, translation.get_language())
    audit.record(request, audit.Action.INVITED, invitation, details=role)


def find_invitation(secret: str) -> Invitation | None:
    """Return the invitation that a link's secret belongs to, or None if there is none or it has expired."""
    return Invitation.unscoped.filter(digest=digest(secret), expires_at__gt=timezone.now()).first()


@transaction.atomic
def withdraw(request: HttpRequest, invitation: Invitation) -> None:
    """Delete an invitation, so that its link stops working."""
    audit.record(request, audit.Action.INVITATION_WITHDRAWN, invitation)
    invitation.delete()


@transaction.atomic
def accept(request: HttpRequest, invitation: Invitation, name: str = "", password: str = "") -> Membership:
    """Use an invitation up, and make the invited person a member.

    The name and password are used only if the invited address has no user yet.
    """
    adding_user.send(Invitation, customer=invitation.customer)
    deleted, _by_model = Invitation.unscoped.filter(id=invitation.id).delete()
    if not deleted:
        raise Refusal("invitation_used", _("This invitation has been used already."))
    user = User.objects.filter(email=invitation.email).first() or User.objects.create_user(
        invitation.email, password, name=name, language=translation.get_language()
    )
    membership, _created = Membership.unscoped.get_or_create(
        customer=invitation.customer, user=user, defaults={"role": invitation.role}
    )
    audit.record(request, audit.Action.JOINED, membership, actor=user)
    return membership


@transaction.atomic
def change_role(request: HttpRequest, membership: Membership, role: str, monthly_limit: int | None = None) -> None:
    """Set a member's role and monthly limit. Raise Refusal if that would leave the customer with no owner."""
    if (role, monthly_limit) == (membership.role, membership.monthly_limit):
        return
    if role != Role.OWNER:
        check_owners_remain([membership])
    membership.role = role
    membership.monthly_limit = monthly_limit
    membership.save(update_fields=["role", "monthly_limit"])
    audit.record(
        request,
        audit.Action.ROLE_CHANGED,
        membership,
        details="" if monthly_limit is None else f"limit: {monthly_limit}",
    )


@transaction.atomic
def remove_member(
    request: HttpRequest, membership: Membership, revoking: Iterable[ApiToken] = (), stopping: Iterable[Forwarding] = ()
) -> None:
    """Take a member's access away, with these tokens and forwardings. Raise Refusal if that would leave no owner."""
    check_owners_remain([membership])
    for token in revoking:
        revoke_token(token, request)
    for forwarding in stopping:
        forwarding.remove(request)
    audit.record(request, audit.Action.MEMBER_REMOVED, membership)
    membership.delete()


@transaction.atomic
def check_owners_remain(leaving: Iterable[Membership]) -> None:
    """Raise Refusal if these memberships include all the owners of some customer who can log in.

    Until the caller's transaction ends, nobody else can pass this check for those customers.
    """
    leaving = list(leaving)
    ids = {membership.id for membership in leaving}
    for membership in sorted(leaving, key=lambda each: each.customer_id):
        sql.lock("owners", membership.customer_id)
        owner_ids = set(owners_of(membership.customer_id).values_list("id", flat=True))
        if owner_ids and owner_ids <= ids:
            message = _("%(customer)s needs an owner who can log in. Make someone else an owner first.")
            raise Refusal("last_owner", message % {"customer": membership.customer})


def owners_of(customer_id: int) -> QuerySet[Membership]:
    """Return the memberships of a customer's owners who are not barred."""
    return Membership.objects.of(customer_id).filter(role=Role.OWNER, user__is_active=True)


def tokens_made_by(membership: Membership) -> QuerySet[ApiToken]:
    """Return the working tokens, of every kind, whose secrets this member has seen."""
    return working_tokens(membership.customer).filter(created_by=membership.user_id)


def tokens_of_former_owners(customer: Customer) -> QuerySet[ApiToken]:
    """Return the working tokens that were made by somebody who has since been removed, demoted or barred."""
    return (
        working_tokens(customer).exclude(created_by=None).exclude(created_by__in=owners_of(customer.id).values("user"))
    )


def forwardings_of_member(membership: Membership) -> list[Forwarding]:
    """Return the forwardings that this member set up, or that lead to their email address."""
    return [
        each
        for each in _forwardings_of(membership.customer)
        if each.made_by_id == membership.user_id or each.address.lower() == membership.user.email
    ]


def forwardings_of_former_owners(customer: Customer) -> list[Forwarding]:
    """Return the forwardings that were set up by somebody who has since been removed, demoted or barred."""
    owner_ids = set(owners_of(customer.id).values_list("user", flat=True))
    return [each for each in _forwardings_of(customer) if each.made_by_id and each.made_by_id not in owner_ids]


def _forwardings_of(customer: Customer) -> list[Forwarding]:
    answers: list[tuple[Any, Any]] = listing_forwardings.send(Customer, customer=customer)
    return [each for _receiver, found in answers for each in found]


@receiver([post_save, post_delete], sender=Membership)
def withdraw_former_owners_invitations(instance: Membership, **_signal: Any) -> None:
    """Delete the invitations of whoever is no longer an owner, or they could come back by inviting themselves."""
    owners = Membership.objects.of(instance.customer_id).filter(role=Role.OWNER)
    Invitation.objects.of(instance.customer_id).exclude(invited_by__in=owners.values("user")).delete()
