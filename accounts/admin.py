"""Staff's pages for customers, users, tokens, the audit log and the operator's own details."""

from typing import Any

from allauth.account.models import EmailAddress
from allauth.mfa.models import Authenticator
from django import forms
from django.contrib import admin
from django.contrib.auth import admin as auth_admin
from django.contrib.auth.models import Group, Permission
from django.core.exceptions import PermissionDenied
from django.db.models import ManyToManyField, Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _
from unfold import forms as unfold_forms
from unfold.widgets import UnfoldAdminFileFieldWidget, UnfoldAdminTextInputWidget, UnfoldBooleanSwitchWidget

from accounts import attachments, branding, customers, removal, roles
from accounts.admin_access import LoginAdmin, LoginForm, MembershipFormSet
from accounts.admin_base import AuditedAdmin
from accounts.forms import NipField
from accounts.identifiers import compact_account
from accounts.models import ApiToken, Attachment, AuditEvent, Customer, Membership, Operator, User
from accounts.tokens import revoke_token
from panel.admin_parts import ReadOnly, Rows
from panel.errors import as_validation_error
from panel.redaction import without_credentials, without_credentials_in

# allauth's own pages would show two-factor secrets and bypass the audit log.
admin.site.unregister([Group, EmailAddress, Authenticator])


class MembershipInline(Rows):
    """Who has access to which customer, and in which role."""

    model = Membership
    formset = MembershipFormSet
    autocomplete_fields = ["user", "customer"]


class CustomerForm(forms.ModelForm):
    """Edits a customer, and takes a NIP however it is spaced."""

    nip = NipField(label="NIP", widget=UnfoldAdminTextInputWidget)

    def clean(self) -> None:
        super().clean()
        if {"nip", "name"} <= self.cleaned_data.keys() and {"nip", "name"} & set(self.changed_data):
            with as_validation_error():
                customers.check_name_is_free(self.instance, self.cleaned_data["nip"], self.cleaned_data["name"])


@admin.register(Customer)
class CustomerAdmin(AuditedAdmin):
    """Edits a customer's details and its users, and removes a customer that was added in error."""

    form = CustomerForm
    list_display = ["name", "nip", "is_demo", "created_at"]
    list_filter = ["is_demo"]
    search_fields = ["name", "nip"]
    fields = ["name", "nip", "regon", "is_sole_trader", "address", "language", "is_demo"]
    readonly_fields = ["is_demo"]
    inlines = [MembershipInline]

    def save_model(self, request: HttpRequest, obj: Customer, form: Any, change: bool) -> None:
        if change:
            customers.store_details(obj, str(request.user))
        else:
            obj.save()

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> Any:
        """Say what goes with each customer, or else what shows that it has been used."""
        goes = _("Its contract, opening balance, tokens and logins go with it. Its owners get an email.")
        listed = [entry for customer in objs for entry in (str(customer), [goes])]
        in_use = [f"{customer} – {trace}" for customer in objs for trace in removal.traces_of_use(customer)]
        return listed, {self.opts.verbose_name_plural: len(objs)}, set(), in_use

    def delete_model(self, request: HttpRequest, obj: Customer) -> None:
        removal.remove_unused(obj)

    def delete_queryset(self, request: HttpRequest, queryset: QuerySet[Customer]) -> None:
        for customer in queryset:
            removal.remove_unused(customer)


@admin.register(User)
class UserAdmin(LoginAdmin, auth_admin.UserAdmin, AuditedAdmin):
    """Edits logins, of customers' users and of staff."""

    form = LoginForm
    add_form = unfold_forms.UserCreationForm
    change_password_form = unfold_forms.AdminPasswordChangeForm
    ordering = ["email"]
    list_display = ["email", "name", "is_active", "is_staff", "last_login"]
    list_filter = ["is_staff", "is_active"]
    search_fields = ["email", "name"]
    fieldsets = [
        (None, {"fields": ["email", "name", "language", "password", "is_active"]}),
        (_("Staff"), {"fields": ["is_staff", "is_superuser", "groups"]}),
    ]
    add_fieldsets = [(None, {"fields": ["email", "name", "password1", "password2"]})]
    inlines = [MembershipInline]
    actions = ["log_out", "remove_two_factor"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[User]:
        """Show staff only to superusers, because whoever can set a colleague's password can take their rights."""
        users = super().get_queryset(request)
        return users if request.user.is_superuser else users.filter(is_staff=False, is_superuser=False)

    def get_readonly_fields(self, request: HttpRequest, obj: User | None = None) -> list[str]:
        return [] if request.user.is_superuser else ["is_staff", "is_superuser", "groups"]

    def save_model(self, request: HttpRequest, obj: User, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        if "email" in form.changed_data:  # The new address is confirmed by mail at the next login.
            EmailAddress.objects.filter(user=obj).delete()
            EmailAddress.objects.create(user=obj, email=obj.email, primary=True)

    @admin.action(description=_("Turn two-factor codes off (lost phone)"), permissions=["change"])
    def remove_two_factor(self, request: HttpRequest, users: QuerySet[User]) -> None:
        """Delete the chosen users' authenticators, so that they can log in with a password alone."""
        note = str(_("Two-factor codes turned off"))
        self.apply(request, users, lambda user: Authenticator.objects.filter(user=user).delete(), note)


_RIGHTS = {"view": _("viewing"), "add": _("adding"), "change": _("changing"), "delete": _("deleting")}


class RightsField(forms.ModelMultipleChoiceField):
    """Chooses Django permissions."""

    def __init__(self, queryset: QuerySet[Permission], **options: Any) -> None:
        """Offer only the rights to what admin shows, and any that are granted already."""
        pages = admin.site._registry.values()
        shown = {model for page in pages for model in (page.model, *(inline.model for inline in page.inlines))}
        wanted = Q(id__in=Permission.objects.filter(Q(group__isnull=False) | Q(user__isnull=False)).values("id"))
        for model in shown:
            wanted |= Q(content_type__app_label=model._meta.app_label, content_type__model=model._meta.model_name)
        super().__init__(queryset.filter(wanted), **options)

    def label_from_instance(self, right: Permission) -> str:
        """Name a right in the reader's language. Django stores a right's name in English."""
        return f"{right.content_type}: {_RIGHTS.get(right.codename.partition('_')[0], right.name)}"


@admin.register(Group)
class GroupAdmin(auth_admin.GroupAdmin, AuditedAdmin):
    """Edits the groups that give staff their rights."""

    formfield_overrides = {ManyToManyField: {"form_class": RightsField}}


@admin.register(ApiToken)
class ApiTokenAdmin(ReadOnly, AuditedAdmin):
    """Lists every customer's tokens, and lets staff revoke them."""

    list_display = ["name", "customer", "hint", "created_by", "last_used_at", "expires_at", "revoked_at"]
    search_fields = ["name", "hint", "customer__name"]
    exclude = ["scopes"]
    readonly_fields = ["shown_scopes"]
    actions = ["revoke"]

    @admin.display(description=_("scopes"))
    def shown_scopes(self, token: ApiToken) -> str:
        """Name the token's scopes in the reader's language."""
        return "; ".join(str(label) for scope, label in roles.Permission.choices if scope in token.scopes)

    @admin.action(description=_("Revoke"), permissions=["act"])
    def revoke(self, request: HttpRequest, tokens: QuerySet[ApiToken]) -> None:
        """Revoke the chosen tokens, as their owners could."""
        self.apply(request, tokens, lambda token: revoke_token(token, request), str(_("Tokens revoked")))


@admin.register(AuditEvent)
class AuditEventAdmin(ReadOnly, AuditedAdmin):
    """Shows the audit log."""

    list_display = ["created_at", "actor", "action", "shown_subject", "customer", "address"]
    fields = ["created_at", "actor", "address", "customer", "action", "shown_subject", "shown_details"]
    list_select_related = ["customer"]
    list_filter = ["action", "by_operator"]
    search_fields = ["actor", "subject_without_credentials", "customer__name"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[AuditEvent]:
        """Let the search see only what the page shows of a subject."""
        return super().get_queryset(request).alias(subject_without_credentials=without_credentials_in("subject"))

    @admin.display(description=AuditEvent.subject.field.verbose_name)
    def shown_subject(self, event: AuditEvent) -> str:
        """Show the subject, with any credentials in it hidden."""
        return without_credentials(event.subject)

    @admin.display(description=AuditEvent.details.field.verbose_name)
    def shown_details(self, event: AuditEvent) -> str:
        """Show the details, with any credentials in them hidden."""
        return without_credentials(event.details)


@admin.register(Attachment)
class AttachmentAdmin(ReadOnly, AuditedAdmin):
    """Lists customers' documents. Opening one downloads it."""

    list_display = ["name", "customer", "created_at"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Attachment]:
        return super().get_queryset(request).defer("content")

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> Any:
        if not self.has_view_permission(request):
            raise PermissionDenied
        return attachments.download(self.row(request, object_id))


class OperatorForm(forms.ModelForm):
    """Edits the operator's details, and takes or removes the logo."""

    nip = NipField(label="NIP", required=False, widget=UnfoldAdminTextInputWidget)
    bank_account = forms.CharField(label=_("Bank account"), required=False, widget=UnfoldAdminTextInputWidget)

    new_logo = forms.FileField(
        label=_("Logo"),
        required=False,
        widget=UnfoldAdminFileFieldWidget,
        help_text=_("PNG or JPEG, for the panel and documents."),
    )
    remove_logo = forms.BooleanField(label=_("Remove the logo"), required=False, widget=UnfoldBooleanSwitchWidget)

    def clean_new_logo(self) -> object:
        if upload := self.cleaned_data["new_logo"]:
            self.instance.logo = branding.read_logo(upload)
        return upload

    def clean_remove_logo(self) -> bool:
        if self.cleaned_data["remove_logo"]:
            self.instance.logo = b""
        return self.cleaned_data["remove_logo"]

    def clean_bank_account(self) -> str:
        return compact_account(self.cleaned_data["bank_account"]) or self.cleaned_data["bank_account"]


@admin.register(Operator)
class OperatorAdmin(AuditedAdmin):
    """Edits the operator's one row, which can be neither added nor deleted."""

    form = OperatorForm
    fieldsets = [
        (None, {"fields": ["name", "nip", "address", "bank_account", "bank_name", "email", "phone"]}),
        (_("Name and logo"), {"fields": ["brand", "new_logo", "remove_logo"]}),
        (
            _("Access and privacy"),
            {"fields": ["is_open_to_join", "staff_need_two_factor", "text_days", "traffic_days"]},
        ),
    ]

    def save_model(self, request: HttpRequest, obj: Operator, form: Any, change: bool) -> None:
        super().save_model(request, obj, form, change)
        if set(form.changed_data) & set(customers.PARTY_FIELDS):
            customers.operator_changed.send(Operator, operator=obj, actor=str(request.user))

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return redirect("admin:accounts_operator_change", Operator.get().id)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False
