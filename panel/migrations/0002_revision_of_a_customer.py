from django.db import migrations, models

FUNCTIONS = [
    """CREATE OR REPLACE FUNCTION replace_revision(customer bigint) RETURNS void LANGUAGE plpgsql AS $$ BEGIN
           DELETE FROM panel_revision WHERE id IN (
               SELECT id FROM panel_revision WHERE customer_id = customer OR customer IS NULL AND customer_id IS NULL
               FOR UPDATE SKIP LOCKED
           );
           INSERT INTO panel_revision (id, customer_id) VALUES (gen_random_uuid(), customer);
       END $$""",
    """CREATE OR REPLACE FUNCTION note_shared_change() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
           PERFORM replace_revision(NULL);
           RETURN NULL;
       END $$""",
    """CREATE OR REPLACE FUNCTION note_row_change() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
           PERFORM replace_revision(customer) FROM (
               SELECT DISTINCT (changed ->> 'customer_id')::bigint AS customer
               FROM unnest(ARRAY[to_jsonb(OLD), to_jsonb(NEW)]) changed WHERE changed IS NOT NULL
           ) owners;
           RETURN NULL;
       END $$""",
]


class Migration(migrations.Migration):
    dependencies = [("panel", "0001_initial")]

    operations = [
        migrations.AddField(
            model_name="revision", name="customer_id", field=models.BigIntegerField(db_index=True, null=True)
        ),
        migrations.RunSQL([*FUNCTIONS], migrations.RunSQL.noop),
    ]
