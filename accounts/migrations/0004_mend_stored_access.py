"""Brings stored rows into line with the rules of access."""

from django.db import migrations

# An event is the operator's if it came from a command, or from somebody who is staff or has worked in admin.
# Events from admin name their subject as "app.model id: name".
MARK_OPERATORS_EVENTS = (
    "ALTER TABLE accounts_auditevent DISABLE TRIGGER append_only",
    r"""UPDATE accounts_auditevent SET by_operator = true
        WHERE action NOT IN ('logged_in', 'logged_out', 'login_failed')
          AND (actor = ''
               OR actor IN (SELECT email FROM accounts_user WHERE is_staff)
               OR actor IN (SELECT actor FROM accounts_auditevent
                            WHERE action IN ('added', 'changed', 'deleted') AND subject ~ '^\w+\.\w+ \S+: '))""",
    "SET CONSTRAINTS ALL IMMEDIATE",
    "ALTER TABLE accounts_auditevent ENABLE TRIGGER append_only",
)

EXPIRE_FORMER_OWNERS_INVITATIONS = """
    UPDATE accounts_invitation AS invitation SET expires_at = least(expires_at, now())
    WHERE NOT EXISTS (
        SELECT FROM accounts_membership JOIN accounts_user ON accounts_user.id = user_id
        WHERE customer_id = invitation.customer_id AND user_id = invited_by_id AND role = 'owner' AND is_active
    )"""

# A change to another login's unconfirmed address failed halfway, and left that address able to log in.
UNDO_HALF_DONE_CHANGES_OF_ADDRESS = (
    """DELETE FROM account_emailaddress AS address
       WHERE verified AND EXISTS (SELECT FROM accounts_user WHERE email = address.email AND id <> address.user_id)""",
    """UPDATE account_emailaddress AS address SET "primary" = true
       WHERE email = (SELECT email FROM accounts_user WHERE id = address.user_id)
         AND NOT EXISTS (SELECT FROM account_emailaddress WHERE user_id = address.user_id AND "primary")""",
)


class Migration(migrations.Migration):
    dependencies = [("accounts", "0003_access_and_activity"), ("account", "0009_emailaddress_unique_primary_email")]
    operations = [
        migrations.RunSQL(MARK_OPERATORS_EVENTS, migrations.RunSQL.noop),
        migrations.RunSQL(EXPIRE_FORMER_OWNERS_INVITATIONS, migrations.RunSQL.noop),
        migrations.RunSQL(UNDO_HALF_DONE_CHANGES_OF_ADDRESS, migrations.RunSQL.noop),
    ]
