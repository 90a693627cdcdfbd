"""A seeded walk of orders, payments, sends, failures and passing time, beside a model that counts in plain integers."""

import random
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest
from django.utils import timezone

from billing.packages.tasks import tend_packages
from messaging.dispatch.results import Leftover
from messaging.text.outcomes import Outcome
from tests.cast import Courier, assert_books_add_up, command
from tests.plain import phones

GROSS = {"sms-500": 8610, "top-up": 1230}  # In grosze. The top-up is 10.00 net.
RATE = 16


class Model:
    def __init__(self):
        self.money = self.credit = 0
        self.packages = []  # [units, last day, reserved units], oldest first.
        self.unpaid = {}  # By number: [slug, grosze].

    def live(self):
        return [each for each in self.packages if each[0] and each[1] >= timezone.localdate()]

    def pay(self, number):
        taken = min(self.credit, self.unpaid[number][1])
        self.credit -= taken
        self.unpaid[number][1] -= taken
        if self.unpaid[number][1]:
            return
        if self.unpaid.pop(number)[0] == "top-up":
            self.money += 1000
            return
        extended = [each for each in self.packages if (each[0] or each[2]) and each[1] >= timezone.localdate()]
        end = max((each[1] for each in extended), default=timezone.localdate()) + timedelta(days=30)
        for each in extended:
            each[1] = end
        self.packages.append([500, end, 0])

    def take(self, count, parts):
        """What each message drew, as (package or None, amount); None if the send is refused."""
        live = self.live()
        if not live:
            if self.money < count * parts * RATE:
                return None
            self.money -= count * parts * RATE
            return [[(None, parts * RATE)] for _ in range(count)]
        if sum(each[0] for each in live) < count * parts:
            return None
        draws = []
        for _ in range(count):
            draws.append([])
            for _ in range(parts):
                package = next(each for each in live if each[0])
                package[0] -= 1
                package[2] += 1
                draws[-1].append((package, 1))
        return draws

    def give_back(self, draws):
        for package, amount in draws:
            if package is None:
                self.money += amount
            else:
                package[0] += amount
                package[2] -= amount

    def settle(self, draws):
        for package, amount in draws:
            if package is not None:
                package[2] -= amount


@pytest.mark.parametrize("seed", range(4))
def test_no_unit_or_grosz_is_lost_or_invented(company, time_machine, seed):
    time_machine.move_to(datetime(2027, 1, 5, 10, tzinfo=UTC))
    chance, who, model, courier = random.Random(seed), company(balance="0"), Model(), Courier()
    queued, happened = {}, set()

    def order():
        slug = chance.choice(list(GROSS))
        number = who.order(slug, **{"amount": "10"} if slug == "top-up" else {})["proforma"]["number"]
        model.unpaid[number] = [slug, GROSS[slug]]
        model.pay(number)

    def pay():
        if model.unpaid:
            number = chance.choice(list(model.unpaid))
            amount = max(1, model.unpaid[number][1] + chance.choice([0, 0, -700, 333]))
            command("book_payment", number, Decimal(amount) / 100)
            model.credit += amount
            model.pay(number)

    def send():
        count, parts = chance.randint(1, 70), chance.choice([1, 3])
        response, draws = who.api.post("/sends", to=phones(count), text="a" * 150 * parts), model.take(count, parts)
        assert response.status_code == (202 if draws else 402)
        happened.add(response.json().get("code") or bool(draws[0][0][0]))
        if draws:
            ids = sorted(each["id"] for each in who.api.get("/messages", send=response.json()["id"]).json()["results"])
            queued.update(zip(ids, draws, strict=True))

    def fail():
        for batch in courier.claim(chance.randint(1, 40)):
            ids = [message.id for message, _ in batch.messages]
            courier.record(refused={Outcome("failed"): ids}, batches={batch.id: Leftover.NONE})
            for id in ids:
                model.give_back(queued[id])

    def deliver():
        for message in courier.accept(courier.claim(chance.randint(1, 90))):
            model.settle(queued[message.id])

    def wait():
        time_machine.shift(timedelta(days=chance.randint(1, 20)))
        tend_packages()

    steps = [order, pay, send, fail, deliver, wait]
    for step in chance.choices(steps, [2, 3, 7, 2, 3, 2], k=110):
        step()
        money, credit, units, until = who.balance("money", "credit", "package_units", "packages_valid_until")
        assert (Decimal(money) * 100, Decimal(credit) * 100) == (model.money, model.credit)
        assert (units, until) == (
            sum(each[0] for each in model.live()),
            max((str(each[1]) for each in model.live()), default=None),
        )
    assert True in happened  # Some sends drew on packages.
    assert_books_add_up()
