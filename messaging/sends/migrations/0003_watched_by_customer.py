from django.db import migrations

from panel.memo import watch_shared_table, watch_table

SHARED = (
    "offers_plan",
    "offers_term",
    "offers_price",
    "offers_destination",
    "packages_product",
    "senders_poolnumber",
    "ported_portednumber",
)
OWN = ("contracts_contract", "packages_package", "senders_sender", "sends_preferences", "accounts_membership")


class Migration(migrations.Migration):
    dependencies = [
        ("sends", "0002_watched"),
        ("panel", "0002_revision_of_a_customer"),
        ("accounts", "0002_append_only"),
    ]
    operations = [
        *(watch_shared_table(table) for table in SHARED),
        *(watch_table(table) for table in OWN),
        watch_table("accounts_apitoken", "UPDATE OF revoked_at, monthly_limit"),
        watch_table("accounts_user", "UPDATE", when="OLD.is_active <> NEW.is_active"),
    ]
