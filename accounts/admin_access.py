"""The rules of logins and memberships as they apply to staff's pages. accounts/admin.py builds on these."""

from typing import Any

from allauth.usersessions.admin import UserSessionAdmin  # noqa: F401 - importing it registers it
from allauth.usersessions.models import UserSession
from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import URLPattern
from django.utils.translation import gettext_lazy as _
from unfold import forms as unfold_forms

from accounts import logins, team
from accounts.access import code_required
from accounts.admin_base import AuditedAdmin
from accounts.models import Membership, User
from accounts.roles import Role
from panel.errors import Refusal, as_validation_error

admin.site.unregister(UserSession)  # Staff end sessions by an action on the user, which is audited.


class MembershipFormSet(unfold_forms.PaginationInlineFormSet):
    """Edits memberships, and refuses to leave a customer with no owner who can log in."""

    def clean(self) -> None:
        super().clean()
        if any(self.errors):
            return
        edited = [form for form in self.forms if form.has_changed()]
        kept = [form.instance for form in edited if form not in self.deleted_forms]
        keep_an_owner = {each.customer_id for each in kept if each.role == Role.OWNER and each.user.is_active}
        replaced = Membership.unscoped.filter(id__in=[form.instance.id for form in edited])
        with as_validation_error():
            team.check_owners_remain(replaced.exclude(customer__in=keep_an_owner - {None}))


class LoginForm(unfold_forms.UserChangeForm):
    """Edits a login, and refuses to bar a customer's last owner."""

    def clean_is_active(self) -> bool:
        if not self.cleaned_data["is_active"]:
            with as_validation_error():
                team.check_owners_remain(self.instance.memberships.all())
        return self.cleaned_data["is_active"]


class LoginAdmin(AuditedAdmin):
    """The base of the users' admin. Whoever edits a login can take it over, so its pages ask for a code."""

    def get_urls(self) -> list[URLPattern]:
        urls = super().get_urls()
        for url in urls:
            url.callback = code_required(url.callback)
        return urls

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        """List what deleting these users would take with it. A customer's last owner cannot be deleted."""
        deleted, counts, missing_rights, protected = super().get_deleted_objects(objs, request)
        try:
            team.check_owners_remain(Membership.unscoped.filter(user__in=objs))
        except Refusal as refusal:
            protected = [*protected, str(refusal)]
        return deleted, counts, missing_rights, protected

    @admin.action(description=_("Log out everywhere"), permissions=["change"])
    def log_out(self, request: HttpRequest, users: QuerySet[User]) -> None:
        """End the chosen users' sessions and pending links."""
        self.apply(request, users, logins.end_access_elsewhere, str(_("Logged out everywhere")))
