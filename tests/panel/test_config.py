import pytest

from panel.config import load_config
from panel.home import SetupError


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("PANEL_BIND", "8000"),
        ("PANEL_BIND", "localhost:99999"),
        ("PANEL_DEMO", "maybe"),
        ("PANEL_URL", "sms.example.com"),
        ("PANEL_TIME_ZONE", "Europe/Radom"),
        ("PANEL_ECO_NUMBERS", "abc"),
        ("DATABASE_URL", "mysql://user:hunter2@host/db"),
        ("REDIS_URL", "host:6379"),
        ("EMAIL_URL", "smtp://user:hunter2@host:port"),
        ("PANEL_SMPP_URL", "smpp://host"),
        ("PANEL_SMPP_URL", "smpp://id:hunter2@host?window=0"),
        ("PANEL_SMPP_URL", "smpp://id:hunter2@host?widnow=5"),
    ],
)
def test_a_bad_setting_is_named_in_one_line_without_its_password(name, value):
    with pytest.raises(SetupError, match=name) as error:
        load_config({name: value})
    assert "\n" not in str(error.value)
    assert "hunter2" not in str(error.value)


def test_the_demo_is_on_only_with_the_embedded_database():
    assert load_config({}).demo
    assert not load_config({"DATABASE_URL": "postgres://host/db"}).demo


def test_each_installation_generates_its_own_secret(tmp_path):
    first, again, second = (load_config({"PANEL_HOME": str(tmp_path / name)}).home.secret("key") for name in "aab")
    assert first == again != second
    assert (tmp_path / "a/keys/key").stat().st_mode & 0o777 == 0o600
