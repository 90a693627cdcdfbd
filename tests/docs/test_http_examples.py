"""The manual's requests are sent as they are printed, and must get the printed answers.

An example is two `http` blocks: a request, then its answer. The examples of a page run in order, for one customer, and
whatever is queued is delivered between them.
"""

import json
import re
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import pytest

from messaging.contacts.models import Contact
from messaging.schedules.models import Schedule
from messaging.sends.models import Message, Send
from panel import sql
from tests.cast import Courier, json_of

DOCS = Path(__file__).parents[2] / "docs"
NOW = datetime.fromisoformat("2027-03-15T09:00:00Z")  # 10:00 in Warsaw, as api.md says.


class Block(NamedTuple):
    first_line: str
    headers: dict[str, str]
    body: str


def http_blocks(page):
    blocks = []
    for text in re.findall(r"^```http\n(.*?)\n```$", (DOCS / page).read_text(), re.DOTALL | re.MULTILINE):
        head, _, body = text.partition("\n\n")
        first_line, *header_lines = head.splitlines()
        blocks.append(Block(first_line, dict(line.split(": ", 1) for line in header_lines), body))
    return blocks


def count_ids_from_one():
    """The printed ids are those of a new installation. The test's rollback undoes this."""
    for model in (Send, Message, Contact, Schedule):
        sql.rows(f"ALTER TABLE {model._meta.db_table} ALTER COLUMN id RESTART")


@pytest.mark.parametrize("page", ["api.md", "gateways.md"])
def test_each_printed_request_gets_the_printed_answer(page, company, time_machine):
    time_machine.move_to(NOW, tick=False)
    count_ids_from_one()
    shop = company("prepaid", balance="100", sender="Sklep")
    blocks = http_blocks(page)
    assert blocks

    for request, answer in zip(blocks[::2], blocks[1::2], strict=True):
        method, path = request.first_line.split()
        headers = {name: value.replace("TOKEN", shop.token) for name, value in request.headers.items()}
        content_type = headers.pop("Content-Type", "application/json")

        response = shop.api.client.generic(method, path, request.body, content_type, headers=headers)

        assert json_of(response) == json.loads(answer.body), request.first_line
        assert f"HTTP/1.1 {response.status_code} {response.reason_phrase}" == answer.first_line, request.first_line
        assert {name: response[name] for name in answer.headers} == answer.headers, request.first_line
        Courier().deliver_all()
