"""What a role or a token may do. A token's scopes are the same permissions that roles are made of."""

from django.db import models
from django.utils.translation import gettext_lazy as _


class Permission(models.TextChoices):
    """One thing that a role or a token may do."""

    SEND = "send", _("Send and cancel messages")
    READ = "read", _("Read messages and their statuses")
    CONTACTS = "contacts", _("Manage contacts")
    BALANCE = "balance", _("See the balance")
    BILLING = "billing", _("See and order in finance")
    MANAGE = "manage", _("Manage the account")


class Role(models.TextChoices):
    """A member's place in a customer. `ROLE_PERMISSIONS` says what each allows."""

    OWNER = "owner", _("Owner")
    SENDER = "sender", _("Sending operator")
    ACCOUNTANT = "accountant", _("Accountant")
    VIEWER = "viewer", _("Viewer")


ROLE_PERMISSIONS: dict[str, frozenset[str]] = {
    Role.OWNER: frozenset(Permission),
    Role.SENDER: frozenset({Permission.SEND, Permission.READ, Permission.CONTACTS, Permission.BALANCE}),
    Role.ACCOUNTANT: frozenset({Permission.BILLING, Permission.BALANCE}),
    Role.VIEWER: frozenset({Permission.READ, Permission.BALANCE}),
}
ROLE_DESCRIPTIONS = {
    Role.OWNER: _("Everything, including the contract, users, API tokens and settings."),
    Role.SENDER: _(
        "Sends messages, reads and exports their history, and reads replies. Manages contacts and opt-outs, and can "
        "export them all. Also manages templates, files and sender names, and sees the balance."
    ),
    Role.ACCOUNTANT: _(
        "Sees the balance, invoices and the contract. Orders packages and services, and files complaints. "
        "Sees neither the texts of messages nor their recipients."
    ),
    Role.VIEWER: _(
        "Reads and exports the history of messages, with texts and numbers, and reads replies. Sees the balance. "
        "Sends and edits nothing."
    ),
}
