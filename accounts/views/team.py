"""The pages for a customer's users and invitations."""

from allauth.account.utils import perform_login
from django.contrib import messages
from django.contrib.auth.views import redirect_to_login
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from accounts import team
from accounts.access import CustomerRequest, customer_view, select_customer
from accounts.forms import InvitationForm, NewUserForm, RoleForm
from accounts.models import Invitation, Membership, User
from accounts.roles import ROLE_DESCRIPTIONS, Permission, Role
from panel.errors import Refusal
from panel.pages import bound, reporting


@customer_view(Permission.MANAGE)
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
    context = {
        "form": form,
        "obstacle": obstacle,
        "members": Membership.objects.of(request.customer).select_related("user").order_by("id"),
        "invitations": Invitation.objects.of(request.customer).order_by("id"),
        "roles": [(role, ROLE_DESCRIPTIONS[role]) for role in Role],
    }
    return render(request, "accounts/members.html", context)


@require_POST
@customer_view(Permission.MANAGE)
def change_role(request: CustomerRequest, id: int) -> HttpResponse:
    """Save a member's role and limit. An owner who steps down can no longer see the list, so goes to the dashboard."""
    membership = get_object_or_404(Membership.objects.of(request.customer), id=id)
    form = RoleForm(request.POST)
    if form.is_valid():
        with reporting(request, _("Your changes have been saved.")):
            team.change_role(request, membership, **form.cleaned_data)
    stepped_down = membership.user == request.user and membership.role != Role.OWNER
    return redirect("dashboard" if stepped_down else "members")


@require_POST
@customer_view(Permission.MANAGE)
def remove_member(request: CustomerRequest, id: int) -> HttpResponse:
    """Take a member's access away, which may be the user's own."""
    membership = get_object_or_404(Membership.objects.of(request.customer), id=id)
    with reporting(request, _("This person no longer has access.")):
        team.remove_member(request, membership)
        return redirect("dashboard" if membership.user == request.user else "members")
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
        with reporting(request, _("Welcome! You now have access to %(name)s.") % {"name": found.customer}):
            membership = team.accept(request, found, **(form.cleaned_data if form else {}))
            select_customer(request, membership)
            return redirect("dashboard") if invited else perform_login(request, membership.user)
    context = {"invitation": found, "form": form, "someone_else": someone_else}
    return render(request, "accounts/invitation.html", context)
