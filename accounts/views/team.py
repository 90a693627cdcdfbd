"""The pages for a customer's users and invitations."""

from typing import Any

from allauth.account.utils import perform_login
from django.contrib import messages
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from accounts import team
from accounts.access import CustomerRequest, code_required, customer_view, select_customer
from accounts.forms import InvitationForm, NewUserForm, RoleForm
from accounts.models import Invitation, Membership, User
from accounts.roles import ROLE_DESCRIPTIONS, Permission, Role
from panel.errors import Refusal
from panel.forms.merging import merging
from panel.pages import bound, editing, reporting


@customer_view(Permission.MANAGE)
@code_required
def members(request: CustomerRequest) -> HttpResponse:
    """List the customer's users and invitations, and invite another."""
    form = bound(InvitationForm, request)
    if form.is_valid():
        with reporting(request, _("We have sent the invitation."), form):
            team.invite(request, **form.cleaned_data)
            return redirect("members")
    try:
        team.adding_user.send(Invitation, customer=request.customer)
        obstacle = None
    except Refusal as refusal:
        obstacle = refusal
    memberships = Membership.objects.of(request.customer).select_related("user").order_by("id")
    context = {
        "form": form,
        "obstacle": obstacle,
        "members": [(each, merging(RoleForm)(initial=_role_of(each))) for each in memberships],
        "invitations": Invitation.objects.of(request.customer).order_by("id"),
        "left_behind": team.tokens_of_former_owners(request.customer),
        "forwardings": team.forwardings_of_former_owners(request.customer),
        "roles": [(role, ROLE_DESCRIPTIONS[role]) for role in Role],
    }
    return render(request, "accounts/members.html", context)


def _role_of(membership: Membership) -> dict[str, Any]:
    return {"role": membership.role, "monthly_limit": membership.monthly_limit}


@require_POST
@customer_view(Permission.MANAGE)
@code_required
def change_role(request: CustomerRequest, id: int) -> HttpResponse:
    """Save a member's role and limit. An owner who steps down can no longer see the list, so goes to the dashboard."""
    membership = get_object_or_404(Membership.objects.of(request.customer), id=id)
    form = editing(RoleForm, request, initial=_role_of(membership))
    if form.is_valid():
        with reporting(request, _("Your changes have been saved.")):
            team.change_role(request, membership, **form.cleaned_data)
    for field in form:
        for error in field.errors:
            messages.error(request, f"{field.label}: {error}")
    stepped_down = membership.user == request.user and membership.role != Role.OWNER
    return redirect("dashboard" if stepped_down else "members")


@customer_view(Permission.MANAGE)
@code_required
def remove_member(request: CustomerRequest, id: int) -> HttpResponse:
    """Ask whether to remove a member, who may be the user, and offer to end their tokens and forwardings."""
    membership = get_object_or_404(Membership.objects.of(request.customer), id=id)
    tokens = team.tokens_made_by(membership)
    forwardings = team.forwardings_of_member(membership)
    if request.method != "POST":
        context = {"member": membership, "tokens": tokens, "forwardings": forwardings}
        return render(request, "accounts/remove_member.html", context)
    chosen = [token for token in tokens if str(token.id) in request.POST.getlist("revoke")]
    stopped = [each for each in forwardings if each.key in request.POST.getlist("stop")]
    if len(chosen) < len(tokens):
        done = _("This person can no longer log in to this account, but tokens that they made still work.")
    elif len(stopped) < len(forwardings):
        done = _("This person can no longer log in to this account, but the forwarding that you kept still works.")
    else:
        done = _("This person no longer has access.")
    with reporting(request, done):
        team.remove_member(request, membership, chosen, stopped)
        return redirect("dashboard" if membership.user == request.user else "members")
    return redirect("members")


@require_POST
@customer_view(Permission.MANAGE)
@code_required
def resend_invitation(request: CustomerRequest, id: int) -> HttpResponse:
    """Replace an invitation with a new one, to the same address and role."""
    earlier = get_object_or_404(Invitation.objects.of(request.customer), id=id)
    with reporting(request, _("We have sent the invitation.")):
        team.invite(request, earlier.email, earlier.role)
    return redirect("members")


@require_POST
@customer_view(Permission.MANAGE)
def withdraw_invitation(request: CustomerRequest, id: int) -> HttpResponse:
    """Delete an invitation that has not been accepted."""
    team.withdraw(request, get_object_or_404(Invitation.objects.of(request.customer), id=id))
    messages.success(request, _("The invitation has been withdrawn."))
    return redirect("members")


@never_cache
def invitation(request: HttpRequest, secret: str) -> HttpResponse:
    """Show an invitation to whoever has its link, and accept it when that is posted.

    A person who has a login must be logged in with it. Anyone else chooses a name and a password here.
    """
    found = team.find_invitation(secret)
    if found is None:
        return render(request, "accounts/invitation.html", status=404)
    invited = User.objects.filter(email=found.email).first()
    if invited and not request.user.is_authenticated:
        return redirect_to_login(request.path)
    someone_else = request.user.is_authenticated and request.user != invited
    form = None if invited else bound(NewUserForm, request)
    if request.method == "POST" and not someone_else and (form is None or form.is_valid()):
        with reporting(request, _("Welcome! The account of %(name)s is now open to you.") % {"name": found.customer}):
            membership = team.accept(request, found, **(form.cleaned_data if form else {}))
            select_customer(request, membership)
            return redirect("dashboard") if invited else perform_login(request, membership.user)
    context = {"invitation": found, "form": form, "someone_else": someone_else}
    return render(request, "accounts/invitation.html", context)
