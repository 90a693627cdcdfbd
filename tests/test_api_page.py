"""What the OpenAPI file says is each operation's own, and is true."""

import base64
import hmac
import json
import re
from collections import Counter

import jsonschema
import pytest
from drf_spectacular.generators import SchemaGenerator

from accounts.roles import Permission
from accounts.webhooks.models import Delivery, Topic
from accounts.webhooks.styles import STYLES
from billing.packages.usage import report_thresholds
from messaging.senders.models import PoolNumber
from tests.cast import Courier
from tests.plain import phones


@pytest.fixture(scope="module")
def openapi():
    return SchemaGenerator().get_schema(public=True)


def operations(openapi):
    return {(method, path): each for path, methods in openapi["paths"].items() for method, each in methods.items()}


def repeated(texts):
    return [text for text, count in Counter(texts).items() if count > 1]


def test_every_operation_has_a_summary_and_a_description_of_its_own(openapi):
    found = operations(openapi)
    descriptions = {key: each["description"].rpartition("\n\n")[0] for key, each in found.items()}
    assert [key for key, each in found.items() if not (each.get("summary") and descriptions[key])] == []
    assert repeated(each["summary"] for each in found.values()) == []
    assert repeated(descriptions.values()) == []


def test_no_body_inherits_a_description(openapi):
    described = {
        (re.sub("^Patched|(Request)+$", "", name), schema["description"])
        for name, schema in openapi["components"]["schemas"].items()
        if "properties" in schema and "description" in schema
    }
    assert repeated(description for _name, description in described) == []


def test_the_scopes_that_an_operation_names_are_those_that_it_needs(openapi, shop):
    clients = {}

    def refusal(method, path, scopes, is_test=False):
        key = (frozenset(scopes), is_test)
        if key not in clients:
            clients[key] = shop.new_token(*scopes, is_test=is_test).client
        answer = clients[key].generic(method.upper(), path.replace("{id}", "0"))
        code = answer.json()["code"] if answer.status_code == 403 else None
        return code if code in ("scope_missing", "test_token") else None

    for (method, path), operation in operations(openapi).items():
        who_may_call = operation["description"].rpartition("\n\n")[2]
        named = re.findall(r"`(\w+)`", who_may_call)
        expected = "test_token" if "A test token is refused" in who_may_call else None
        assert refusal(method, path, named) is None, (method, path)
        assert refusal(method, path, named, is_test=True) == expected, (method, path)
        for scope in named:
            assert refusal(method, path, set(Permission.values) - {scope}) == "scope_missing", (method, path)


def strict(schema):
    """Turn OpenAPI's schemas into JSON Schema that also refuses a field that is not described."""
    if isinstance(schema, list):
        return [strict(each) for each in schema]
    if not isinstance(schema, dict):
        return schema
    result = {key: strict(value) for key, value in schema.items()}
    if "properties" in result:
        result["additionalProperties"] = False
    return {"anyOf": [result, {"type": "null"}]} if result.get("nullable") else result


def test_webhooks_are_sent_and_signed_as_described(openapi, shop, web):
    secret = shop.api.post("/webhooks", url=web().url, topics=Topic.values).json()["secret"]
    PoolNumber.objects.create(number="+48100000001")
    shop.buy("sms-500")
    shop.deliver(400, sender="Sklep")
    shop.deliver(1)
    shop.api.delete(f"/sends/{shop.send().id}")
    report_thresholds()
    Courier().hear(phones(1)[0], "+48100000001", "STOP")

    adding = openapi["paths"]["/api/v1/webhooks"]["post"]
    described = adding["callbacks"]["events"]["{$request.body#/url}"]["post"]
    batch = described["requestBody"]["content"]["application/json"]["schema"]
    validator = jsonschema.Draft202012Validator(strict(batch | {"components": openapi["components"]}))
    validator.validate(json.loads(re.search("```json(.*?)```", adding["description"], re.DOTALL)[1]))
    topics = set()
    for delivery in Delivery.unscoped.all():
        _method, _url, headers, body = STYLES["standard"].call(delivery)
        validator.validate(json.loads(body))
        topics |= {event["type"] for event in json.loads(body)["data"]}
        assert headers.keys() - {"Content-Type"} == {each["name"] for each in described["parameters"]}
        signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
        digest = hmac.digest(base64.b64decode(secret.removeprefix("whsec_")), signed, "sha256")
        assert headers["webhook-signature"] == f"v1,{base64.b64encode(digest).decode()}"
    assert topics == set(Topic.values)
