from typing import Any

from django.db import migrations


def details_of(party: Any) -> dict[str, str]:
    return {name: getattr(party, name, "") for name in ("name", "address", "nip", "regon")}


def copy_parties(apps: Any, schema_editor: Any) -> None:
    """Give each contract a copy of its parties as they are now. Its wording is added on first need."""
    contracts = apps.get_model("contracts", "Contract")._base_manager
    copy = apps.get_model("contracts", "ContractCopy")
    operator = details_of(apps.get_model("accounts", "Operator").objects.first())
    copy._base_manager.bulk_create(
        copy(
            customer=contract.customer,
            contract=contract,
            language=contract.customer.language,
            operator=operator,
            party=details_of(contract.customer),
            created_at=contract.created_at,
        )
        for contract in contracts.filter(copies=None).select_related("customer").order_by("id")
    )


def mark_applicants(apps: Any, schema_editor: Any) -> None:
    """A company that ordered by itself, and has never had a contract activated, is an applicant."""
    contracts = apps.get_model("contracts", "Contract")._base_manager
    ordered = contracts.filter(events__kind="ordered").values("customer")
    activated = contracts.exclude(activated_on=None).values("customer")
    customers = apps.get_model("accounts", "Customer").objects
    customers.filter(id__in=ordered).exclude(id__in=activated).update(is_applicant=True)


class Migration(migrations.Migration):
    dependencies = [("contracts", "0005_copies_and_amendments")]
    operations = [
        migrations.RunPython(copy_parties, migrations.RunPython.noop),
        migrations.RunPython(mark_applicants, migrations.RunPython.noop),
    ]
