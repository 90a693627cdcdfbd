import importlib

from allauth.account.models import EmailAddress

from accounts.models import AuditEvent, Invitation, Membership, User
from panel import sql

mending = importlib.import_module("accounts.migrations.0004_mend_stored_access")


def test_stored_events_invitations_and_addresses_are_mended(shop):
    owner, former = shop.owner, shop.colleague("owner")
    for actor, action, subject in [
        ("gone@example.com", "changed", "accounts.customer 1: Firma"),
        ("gone@example.com", "token_revoked", "API"),
        (owner.email, "changed", "Firma"),
    ]:
        AuditEvent.objects.create(actor=actor, action=action, subject=subject, details="stored")
    for user in (owner, former.user):
        Invitation.objects.create(
            customer=shop.customer,
            email=f"by-{user}",
            digest=user.id,
            invited_by=user,
            expires_at="2100-01-01T00:00Z",
        )
    Membership.unscoped.filter(id=former.id).update(role="viewer")
    User.objects.create_user("biuro@example.com", verified=False)
    owner.emailaddress_set.update(primary=False)
    EmailAddress.objects.create(user=owner, email="biuro@example.com", verified=True, primary=True)

    sql.rows("SET CONSTRAINTS ALL IMMEDIATE")
    for operation in mending.Migration.operations:
        for statement in [operation.sql] if isinstance(operation.sql, str) else operation.sql:
            sql.rows(statement)

    stored = AuditEvent.objects.filter(details="stored").order_by("id")
    assert [event.by_operator for event in stored] == [True, True, False]
    assert [each.has_expired for each in Invitation.unscoped.order_by("id")] == [False, True]
    assert list(owner.emailaddress_set.values_list("email", "primary")) == [(owner.email, True)]
