from django.db import migrations

from panel.memo import watch

TABLES = (
    "offers_plan",
    "offers_term",
    "offers_price",
    "offers_destination",
    "contracts_contract",
    "packages_product",
    "packages_package",
    "senders_sender",
    "senders_poolnumber",
    "ported_portednumber",
    "sends_preferences",
)


class Migration(migrations.Migration):
    dependencies = [
        ("sends", "0001_initial"),
        ("panel", "0001_initial"),
        ("offers", "0002_initial"),
        ("contracts", "0002_initial"),
        ("packages", "0001_initial"),
        ("senders", "0001_initial"),
        ("ported", "0001_initial"),
    ]
    operations = [watch(table) for table in TABLES]
