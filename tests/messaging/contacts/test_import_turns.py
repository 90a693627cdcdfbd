import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from messaging.contacts.imports import turns
from messaging.contacts.imports.models import Import
from messaging.contacts.imports.tasks import run_import
from tests.panel.places import places_taken
from tests.plain import phones

SMALL, LARGE = 2, 20


@pytest.fixture(autouse=True)
def _ten_lines_are_many(monkeypatch):
    monkeypatch.setattr(turns, "MAX_SMALL_LINES", 10)


def upload(who, rows):
    file = SimpleUploadedFile("lista.csv", "\n".join(["Telefon", *phones(rows)]).encode())
    return who.api.client.post("/api/v1/contact-imports", {"file": file}).json()["id"]


def done():
    return set(Import.unscoped.filter(status="done").values_list("id", flat=True))


def test_a_small_import_passes_large_ones_that_fill_their_lane(company):
    large, small = upload(company(), LARGE), upload(company(), SMALL)
    with places_taken(*turns.LARGE):
        run_import(large)
        run_import(small)
    assert done() == {small}
    run_import(large)
    assert done() == {small, large}


def test_a_customer_s_imports_keep_their_order_across_lanes(shop):
    large, small = upload(shop, LARGE), upload(shop, SMALL)
    run_import(small)
    assert done() == set()
    run_import(large)
    run_import(small)
    assert done() == {large, small}


def test_a_customer_with_many_imports_lets_the_others_in(company):
    eager, other = company(), company()
    eager.load("Telefon\n500600700")
    first, second, late = upload(eager, LARGE), upload(eager, LARGE), upload(other, LARGE)
    assert [job.id for job in turns.next_imports()] == [late, first]
    run_import(first)
    assert done() >= {first, second, late}
