"""`./run dev`, on a copy of the checkout that the tests edit."""

import shutil

import httpx
import pytest

from panel.config import load_config
from panel.dev.loopback import require_loopback
from panel.home import SetupError
from panel.runner.children import is_alive
from tests.cast import PHONE
from tests.installation.running import ROOT, Installation
from tests.plain import eventually

FAULTY_VIEW = '\nurlpatterns.append(path("fault", lambda request: {}["the missing key"]))\n'


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    copy = tmp_path_factory.mktemp("checkout")
    for name in ("panel", "accounts", "billing", "messaging", "templates", "static", "locale"):
        shutil.copytree(ROOT / name, copy / name)
    for name in ("run", "manage.py", "requirements.txt", "requirements-dev.txt"):
        shutil.copy(ROOT / name, copy)
    (copy / ".venv").symlink_to(ROOT / ".venv")
    return copy


@pytest.fixture(scope="module")
def product(checkout):
    with Installation(up=[checkout / "run", "dev"], PANEL_DEMO="0") as installation:
        shutil.rmtree(installation.home / "static")
        yield installation.start()


def get(product, path, **headers):
    return httpx.get(product.url + path, headers=headers, trust_env=False, timeout=60)


def append(file, text):
    file.write_text(file.read_text() + text)


def test_templates_and_styles_change_without_a_restart(product, checkout):
    (checkout / "static/new.css").write_text("a {}")
    assert get(product, "/api/v1/docs").status_code == 200
    assert get(product, "/static/new.css").text == "a {}"
    (checkout / "templates/api_docs.html").write_text("Edited")
    (checkout / "static/new.css").write_text("body {}")
    page = get(product, "/api/v1/docs")
    assert page.text == "Edited"
    assert "Content-Security-Policy" in page.headers
    assert get(product, "/static/new.css").text == "body {}"
    assert "Reloading" not in product.output


def test_a_syntax_error_is_shown_and_the_next_edit_reloads_everything(product, checkout):
    old = product.processes("celery|gunicorn")
    urls = checkout / "panel/urls.py"
    sound = urls.read_text()
    append(urls, "def (")
    eventually(lambda: "Waiting for the next edit" in product.output, 90)
    page = get(product, "/")
    assert (page.status_code, "SyntaxError" in page.text) == (500, True)
    assert get(product, "/", Host="example.com").status_code == 400
    assert old
    assert not any(is_alive(process.pid) for process in old)

    catalogue = checkout / "locale/pl/LC_MESSAGES/django.po"
    catalogue.write_text(catalogue.read_text().replace('msgstr "Zaloguj się"', 'msgstr "Wejdź tędy"'))
    append(checkout / "messaging/dispatch/dispatcher.py", '\nlogging.getLogger().warning("An edited dispatcher")\n')
    urls.write_text(sound + FAULTY_VIEW)
    eventually(lambda: "Reloaded." in product.output and "An edited dispatcher" in product.output, 90)
    assert "Wejdź tędy" in get(product, "/accounts/login/").text
    page = get(product, "/fault")
    assert (page.status_code, "the missing key" in page.text) == (500, True)
    assert "Content-Security-Policy" not in page.headers
    assert "KeyError: 'the missing key'" in product.output
    token = product.add_customer()["token"]
    send = product.call(token, "/sends", to=[PHONE], text="Hello")
    eventually(lambda: product.counts(token, send) == {"delivered": 1}, 60)


def test_a_stop_leaves_no_process_and_no_static_files_for_a_normal_start_to_trust(product):
    processes = product.processes()
    product.stop()
    assert product.process.returncode == 0
    eventually(lambda: not any(is_alive(process.pid) for process in processes))
    assert list((product.home / "static").iterdir()) == []


def test_the_command_refuses_a_public_address_before_it_starts_anything():
    with Installation(from_nothing=True, PANEL_URL="https://sms.example.com") as refused:
        done = refused.run(ROOT / "run", "dev")
        assert (done.returncode, refused.home.exists()) == (1, False)
        assert "only on loopback" in done.stderr


def test_no_variable_turns_debug_on_outside_dev():
    with Installation(DJANGO_SETTINGS_MODULE="panel.dev.settings", DEBUG="1", PANEL_DEBUG="1") as other:
        assert (
            other.manage("shell", "-v0", "-c", "from django.conf import settings; print(settings.DEBUG)") == "False\n"
        )


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("PANEL_BIND", "0.0.0.0:8000"),
        ("PANEL_BIND", "[::]:8000"),
        ("PANEL_BIND", "192.0.2.1:8000"),
        ("PANEL_BIND", "localhost.example.com:8000"),
        ("PANEL_URL", "https://sms.example.com"),
        ("PANEL_HOSTS", "*"),
        ("PANEL_SMPP_LISTEN", "0.0.0.0:2775"),
        ("PANEL_PROXIES", "1"),
    ],
)
def test_a_setting_that_lets_another_machine_in_is_refused(name, value):
    for address in ("127.0.0.1:8000", "localhost:8000", "[::1]:8000"):
        require_loopback(load_config({"PANEL_BIND": address}))
    with pytest.raises(SetupError, match=name):
        require_loopback(load_config({name: value}))
