"""Users, customers and what joins them, API tokens, the audit log and the operator."""

import zlib
from typing import Any, ClassVar

from django.conf import settings
from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.contrib.auth.models import PermissionsMixin
from django.contrib.postgres.fields import ArrayField
from django.core.validators import MinValueValidator
from django.db import models
from django.db.models.functions import Lower
from django.dispatch import Signal
from django.utils import timezone
from django.utils.crypto import get_random_string, salted_hmac
from django.utils.translation import gettext_lazy as _

from accounts.identifiers import validate_account, validate_nip, validate_regon
from accounts.roles import ROLE_PERMISSIONS, Permission, Role
from accounts.tenancy import CustomerOwned
from panel.errors import Refusal


class UserManager(BaseUserManager["User"]):
    """Creates users, who are known by their email address in lower case."""

    def create_user(self, email: str, password: str | None = None, verified: bool = True, **fields: Any) -> "User":
        """Create a user, with the address that allauth logs them in by.

        By default the caller vouches for the address: an invitation reached it, or staff entered it.
        """
        from allauth.account.models import EmailAddress

        user = self.model(email=email.strip().lower(), **fields)
        user.set_password(password)
        user.save()
        EmailAddress.objects.create(user=user, email=user.email, primary=True, verified=verified)
        return user

    def create_superuser(self, email: str, password: str | None = None, **fields: Any) -> "User":
        return self.create_user(email, password, is_staff=True, is_superuser=True, **fields)


class User(AbstractBaseUser, PermissionsMixin):
    """A person who logs in: a member of any number of customers, or one of the operator's staff."""

    email = models.EmailField(_("email address"), unique=True)
    name = models.CharField(_("full name"), max_length=150, blank=True)
    language = models.CharField(_("language of emails"), choices=settings.LANGUAGES, default="pl")
    is_active = models.BooleanField(_("may log in"), default=True)
    is_staff = models.BooleanField(_("operator's staff"), default=False)
    created_at = models.DateTimeField(_("created"), default=timezone.now, editable=False)
    # Sessions and reset links are signed with it, so a new one ends them all: see `accounts.logins`.
    access_stamp = models.CharField(default="", db_default="", editable=False)

    objects: ClassVar[UserManager] = UserManager()

    USERNAME_FIELD = EMAIL_FIELD = "email"

    class Meta:
        verbose_name = _("user")
        verbose_name_plural = _("users")
        constraints = [models.CheckConstraint(condition=models.Q(email=Lower("email")), name="user_email_lower")]

    def __str__(self) -> str:
        return self.email

    def clean(self) -> None:
        self.email = self.email.lower()

    def get_session_auth_hash(self) -> str:
        """Return what a session must hold to be this user's. It changes with the password and the access stamp."""
        of_password = super().get_session_auth_hash()
        if not self.access_stamp:
            return of_password
        return salted_hmac(self.access_stamp, of_password, algorithm="sha256").hexdigest()


class Customer(models.Model):
    """A business that buys the service. It is the tenant: every `CustomerOwned` row belongs to one."""

    name = models.CharField(_("name"), max_length=200)
    nip = models.CharField("NIP", max_length=10, validators=[validate_nip])
    regon = models.CharField("REGON", max_length=14, blank=True, validators=[validate_regon])
    is_sole_trader = models.BooleanField(_("sole trader (CEIDG)"), default=False)
    address = models.TextField(_("address"), max_length=500, blank=True)
    language = models.CharField(_("language of documents"), choices=settings.LANGUAGES, default="pl")
    is_demo = models.BooleanField(
        _("demo"),
        default=False,
        help_text=_("An invented customer, whose messages go only to the simulator."),
    )
    # It registered by itself, and staff have not activated it yet. Anybody can type a NIP, so it holds no name.
    is_applicant = models.BooleanField(default=False, editable=False)
    created_at = models.DateTimeField(_("created"), default=timezone.now, editable=False)

    class Meta:
        verbose_name = _("customer")
        verbose_name_plural = _("customers")
        ordering = ["name", "id"]
        constraints = [
            # A NIP alone may repeat: a municipality's schools and offices all use the municipality's.
            models.UniqueConstraint(
                "nip",
                Lower("name"),
                condition=models.Q(is_applicant=False),
                name="customer_once",
                violation_error_message=_("A customer with this name and NIP exists already."),
            )
        ]

    def __str__(self) -> str:
        return self.name


# Sent with `customer`, or its id, before a further user is let in. A receiver may raise Refusal.
adding_user = Signal()


class Membership(CustomerOwned):
    """A user's access to a customer, with their role in it."""

    user = models.ForeignKey(User, models.CASCADE, related_name="memberships", verbose_name=_("user"))
    role = models.CharField(_("role"), choices=Role)
    monthly_limit = models.PositiveIntegerField(_("messages a month"), null=True, blank=True)
    created_at = models.DateTimeField(_("created"), default=timezone.now, editable=False)

    class Meta:
        verbose_name = _("membership")
        verbose_name_plural = _("memberships")
        constraints = [models.UniqueConstraint(fields=["customer", "user"], name="membership_once")]

    def __str__(self) -> str:
        return f"{self.user} ({self.get_role_display()})"

    @property
    def permissions(self) -> frozenset[str]:
        """What the role allows."""
        return ROLE_PERMISSIONS[self.role]

    def has_access(self) -> bool:
        """Tell whether the customer's plan lets this member in. One without further users lets in only owners."""
        if self.role == Role.OWNER:
            return True
        try:
            adding_user.send(Membership, customer=self.customer_id)
        except Refusal:
            return False
        return True


class Invitation(CustomerOwned):
    """An emailed offer of membership. Only the digest of its link's secret is stored."""

    email = models.EmailField(_("email address"))
    role = models.CharField(_("role"), choices=Role)
    digest = models.CharField(unique=True)
    invited_by = models.ForeignKey(User, models.CASCADE, related_name="+")
    expires_at = models.DateTimeField()

    class Meta:
        verbose_name = _("invitation")
        verbose_name_plural = _("invitations")
        constraints = [models.UniqueConstraint(fields=["customer", "email"], name="invitation_once")]

    def __str__(self) -> str:
        return self.email

    @property
    def has_expired(self) -> bool:
        """Whether it is too late to accept it."""
        return self.expires_at <= timezone.now()


def new_login() -> str:
    """Make a random login for a token, without characters that are easily confused."""
    return "u" + get_random_string(9, "abcdefghjkmnpqrstuvwxyz23456789")


class ApiToken(CustomerOwned):
    """Any credential of a program. Each kind opens only its own gateways."""

    class Kind(models.TextChoices):
        """Which gateways a token opens."""

        API = "api", "API"
        SMPP = "smpp", "SMPP, MM7"
        MAIL = "mail", _("Email to SMS")

    kind = models.CharField(_("kind"), choices=Kind, default=Kind.API)
    login = models.CharField(unique=True, default=new_login, editable=False)  # For clients that send one with it.
    is_test = models.BooleanField(_("test mode"), default=False)
    monthly_limit = models.PositiveIntegerField(_("messages a month"), null=True, blank=True)
    name = models.CharField(_("name"), max_length=80)
    digest = models.CharField(unique=True, editable=False)
    hint = models.CharField(_("starts with"), editable=False)
    scopes = ArrayField(models.CharField(choices=Permission), verbose_name=_("scopes"))
    allowed_networks = ArrayField(models.CharField(), verbose_name=_("allowed addresses"), default=list, blank=True)
    created_by = models.ForeignKey(User, models.SET_NULL, null=True, related_name="+", verbose_name=_("created by"))
    created_at = models.DateTimeField(_("created"), default=timezone.now)
    expires_at = models.DateTimeField(_("expires"), null=True, blank=True)
    revoked_at = models.DateTimeField(_("revoked"), null=True, blank=True)
    last_used_at = models.DateTimeField(_("last used"), null=True, blank=True)

    revision: str | None = None  # When it was checked: see `panel.memo`.

    class Meta:
        verbose_name = _("API token")
        verbose_name_plural = _("API tokens")

    def __str__(self) -> str:
        return f"{self.name} ({self.hint}…)"

    @property
    def scope_labels(self) -> list[str]:
        """What it may do, in the reader's language."""
        return [str(scope.label) for scope in Permission if scope in self.scopes]

    @property
    def has_expired(self) -> bool:
        """Whether it has an end of validity that has passed."""
        return self.expires_at is not None and self.expires_at <= timezone.now()


class Attachment(CustomerOwned):
    """A document that only its customer and staff may see. It is kept in the database, which all machines share."""

    name = models.CharField(_("name"))
    content = models.BinaryField()
    created_at = models.DateTimeField(_("created"), default=timezone.now)

    class Meta:
        verbose_name = _("attachment")
        verbose_name_plural = _("attachments")

    def __str__(self) -> str:
        return self.name


class AuditEvent(models.Model):
    """One entry of the audit log, which is append-only.

    It names its actor in words, so that it outlives a deleted user.
    """

    class Action(models.TextChoices):
        """What was done."""

        LOGGED_IN = "logged_in", _("Logged in")
        LOGGED_OUT = "logged_out", _("Logged out")
        LOGIN_FAILED = "login_failed", _("Failed to log in")
        PASSWORD_CHANGED = "password_changed", _("Changed the password")
        PASSWORD_RESET = "password_reset", _("Reset the password")
        EMAIL_CHANGED = "email_changed", _("Changed the email address")
        EMAIL_CONFIRMED = "email_confirmed", _("Confirmed the email address")
        EMAIL_REQUESTED = "email_requested", _("Asked to change the email address")
        SESSIONS_ENDED = "sessions_ended", _("Logged out the other browsers")
        CODES_ADDED = "two_factor_added", _("Turned two-factor codes on")
        CODES_REMOVED = "two_factor_removed", _("Turned two-factor codes off")
        CODES_RESET = "two_factor_reset", _("Made new recovery codes")
        CODE_FAILED = "two_factor_failed", _("Gave a wrong two-factor code")
        INVITED = "invited", _("Invited a user")
        INVITATION_WITHDRAWN = "invitation_withdrawn", _("Withdrew an invitation")
        JOINED = "joined", _("Accepted an invitation")
        ROLE_CHANGED = "role_changed", _("Changed a role")
        MEMBER_REMOVED = "member_removed", _("Removed a user")
        TOKEN_CREATED = "token_created", _("Created an API token")
        TOKEN_REVOKED = "token_revoked", _("Revoked an API token")
        TOKEN_REFUSED = "token_refused", _("Used an API token from a barred address")
        SEND_ORDERED = "send_ordered", _("Ordered a send")
        SEND_CHANGED = "send_changed", _("Changed a send")
        SEND_PAUSED = "send_paused", _("Paused a send")
        SEND_RESUMED = "send_resumed", _("Resumed a send")
        SEND_CANCELLED = "send_cancelled", _("Cancelled a send")
        IMPORTED = "imported", _("Imported contacts")
        CONTACTS_DELETED = "contacts_deleted", _("Deleted contacts")
        ORDERED = "ordered", _("Placed an order")
        CONTRACT_CHANGED = "contract_changed", _("Acted on the contract")
        OPT_OUT_REMOVED = "opt_out_removed", _("Removed an opt-out")
        SENDER_REMOVED = "sender_removed", _("Removed a sender")
        ERASED = "erased", _("Erased a person's data")
        EXPORTED = "exported", _("Exported data")
        ADDED = "added", _("Added a record")
        CHANGED = "changed", _("Changed a record")
        DELETED = "deleted", _("Deleted a record")

    created_at = models.DateTimeField(_("time"), default=timezone.now)
    actor = models.TextField(_("who"), blank=True)
    address = models.GenericIPAddressField(_("IP address"), null=True, blank=True)
    customer = models.ForeignKey(
        Customer, models.PROTECT, null=True, blank=True, related_name="+", verbose_name=_("customer")
    )
    action = models.CharField(_("action"), choices=Action)
    subject = models.TextField(_("concerns"), blank=True)
    details = models.TextField(_("details"), blank=True)
    by_operator = models.BooleanField(_("by the operator"), default=False, db_default=False)  # In admin, or by command.

    class Meta:
        verbose_name = _("audit event")
        verbose_name_plural = _("audit log")
        indexes = [
            models.Index(fields=["actor", "id"], name="audit_by_actor"),
            models.Index(fields=["customer", "id"], name="audit_by_customer"),
        ]

    def __str__(self) -> str:
        return f"{self.actor}: {self.get_action_display()}"


class Operator(models.Model):
    """The company that runs this installation. There is one row."""

    name = models.CharField(_("name"), max_length=200, blank=True)
    nip = models.CharField("NIP", max_length=10, blank=True, validators=[validate_nip])
    address = models.TextField(_("address"), max_length=500, blank=True)
    bank_account = models.CharField(_("bank account"), max_length=26, blank=True, validators=[validate_account])
    bank_name = models.CharField(_("bank"), max_length=100, blank=True)
    email = models.EmailField(_("email address for customers"), blank=True)
    phone = models.CharField(_("phone for customers"), max_length=30, blank=True)
    staff_need_two_factor = models.BooleanField(
        _("staff must use two-factor codes"),
        default=False,
        help_text=_("Staff who have no codes are asked to set them up before they enter the admin."),
    )
    is_open_to_join = models.BooleanField(_("businesses can register by themselves"), default=True)
    brand = models.CharField(
        _("the panel's name"), max_length=40, blank=True, help_text=_("Customers see it instead of “Panel Klienta”.")
    )
    logo = models.BinaryField(default=b"")  # A small PNG.
    text_days = models.PositiveSmallIntegerField(
        _("days for which texts are kept"),
        null=True,
        blank=True,
        default=365,
        validators=[MinValueValidator(7)],
        help_text=_("Of sent and received messages. Leave empty to keep them for ever."),
    )
    traffic_days = models.PositiveSmallIntegerField(
        _("days for which numbers are kept"),
        null=True,
        blank=True,
        default=730,
        validators=[MinValueValidator(31)],
        help_text=_("Who wrote to whom. Times, statuses and costs stay. Leave empty to keep them for ever."),
    )
    demo_added = models.BooleanField(default=False, editable=False)

    class Meta:
        verbose_name = _("operator")
        verbose_name_plural = _("operator")
        constraints = [models.CheckConstraint(condition=models.Q(id=1), name="one_operator")]

    def __str__(self) -> str:
        return self.name or str(_("Operator"))

    @property
    def panel_name(self) -> str:
        """The name under which customers know the panel."""
        return self.brand or "Panel Klienta"

    @property
    def logo_url(self) -> str:
        """The logo's address, or "" if there is none. It changes with the picture, so browsers may cache it."""
        return f"/logo.png?{zlib.crc32(self.logo):x}" if self.logo else ""

    @property
    def can_invoice(self) -> bool:
        """Whether all the details that a document needs are filled in."""
        return all((self.name, self.nip, self.address, self.bank_account))

    @classmethod
    def get(cls) -> "Operator":
        """Return the one row, and create it if it is missing."""
        return cls.objects.get_or_create(id=1)[0]
