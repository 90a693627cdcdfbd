"""Who may use a link's binds, and how the books notice messages that the queue has lost."""

import pytest

from messaging.carriers.models import Bind, Link
from messaging.dispatch import leases
from messaging.sends.queueing.models import Batch
from tests.cast import assert_books_add_up
from tests.plain import phones


def test_a_bind_has_one_holder_and_a_lapsed_lease_cannot_be_renewed(presets):
    link = Link.objects.get(origin="simulator")
    link.binds = 1
    first = leases.take(link)
    assert leases.take(link) is None
    assert leases.renew(first, is_up=True, has_worked=False, error="")

    Bind.objects.update(leased_until="2020-01-01T00:00Z")
    assert not leases.renew(first, is_up=True, has_worked=False, error="")
    second = leases.take(link)
    leases.release(first)
    assert leases.renew(second, is_up=True, has_worked=False, error="")


def test_check_ledger_finds_reserved_messages_that_are_in_no_batch(shop):
    shop.send(phones(3))
    Batch.unscoped.all().delete()
    with pytest.raises(AssertionError, match="3 messages have money reserved, but are in no batch"):
        assert_books_add_up()
