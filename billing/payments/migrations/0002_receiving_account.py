from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("payments", "0001_initial")]

    operations = [
        migrations.AddField(
            model_name="payment",
            name="account",
            field=models.CharField(blank=True, default="", verbose_name="paid into"),
        ),
        migrations.AlterField(
            model_name="payment",
            name="doubt",
            field=models.CharField(
                blank=True,
                choices=[
                    ("no_match", "The title names none of our documents."),
                    ("several_customers", "The title names documents of different customers."),
                    ("other_payer", "This account has paid only for another customer before."),
                    ("number_only", "Only the number fits the document: not the amount, the payer or their account."),
                    ("other_account", "It was paid into an account that is not the operator's."),
                    ("own_move", "It is a move between the operator's own accounts."),
                    ("settled", "The document is paid or cancelled already."),
                    ("currency", "It is not in PLN."),
                    ("duplicate", "A transfer like this one has been booked or imported before."),
                    ("reversed", "The same statement reverses a transfer like this one."),
                    ("reversal", "The bank has taken a transfer back. Reverse that payment if it was booked."),
                    ("returned", "It was reversed, and returned to the queue."),
                ],
                verbose_name="why it waits",
            ),
        ),
    ]
