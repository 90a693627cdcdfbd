import json
import logging
import re

from django.db import transaction

from panel import sql
from panel.logs import JsonFormatter
from tests.cast import PHONE


def test_a_failed_request_is_logged_without_its_text_token_or_path(shop, monkeypatch, caplog):
    def fail(customer, request, **options):
        sql.rows("INSERT INTO sends_send (text) VALUES (%s)", [request.text])

    monkeypatch.setattr("messaging.sends.api.accept", fail)
    shop.api.client.raise_request_exception = False
    with transaction.atomic():
        assert shop.api.post("/sends", to=[PHONE], text="Tajne").status_code == 500
        transaction.set_rollback(True)
    logging.getLogger("gunicorn").error("At /sms.do?message=Tajne with %s and smtp://a:Tajne@host", shop.token)
    lines = [JsonFormatter().format(record) for record in caplog.records]
    assert "Tajne" in caplog.text
    assert not re.search(f"Tajne|{shop.token}", "".join(lines))
    first = json.loads(lines[0])
    assert (first["message"], first["error"]["type"], first["error"]["detail"]) == (
        "500 api/v1/sends",
        "IntegrityError",
        "23502",
    )
    assert any(frame.endswith(" fail") for frame in first["error"]["stack"])
