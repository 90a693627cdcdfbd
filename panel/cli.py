"""The `panel-klienta` command: `up`, or any management command against the same installation."""

import os
import sys

from panel.config import Config, load_config
from panel.home import SetupError
from panel.runner.servers import borrow_servers, is_database_empty
from panel.runner.up import up

WITHOUT_SERVERS = {"help", "--help", "-h", "version", "--version", "makemessages", "collectstatic"}
ON_ANY_SCHEMA = {"prepare", "migrate", "makemigrations", "showmigrations", "sqlmigrate", "dbshell", "check", "restore"}


def main() -> None:
    os.environ["DJANGO_SETTINGS_MODULE"] = "panel.settings"
    command, *arguments = sys.argv[1:] or ["help"]
    try:
        config = load_config()
        config.home.create()
        if command != "up":
            _manage(config, command)
        else:
            up(config, arguments)
    except SetupError as error:
        sys.exit(f"panel-klienta: {error}")
    except KeyboardInterrupt:
        sys.exit(130)


def _manage(config: Config, command: str) -> None:
    import django
    from django.core.management import call_command, execute_from_command_line

    if command in WITHOUT_SERVERS:
        execute_from_command_line()
        return
    with borrow_servers(config):
        if command not in ON_ANY_SCHEMA and is_database_empty(config):
            django.setup()
            call_command("prepare", verbosity=0)
        execute_from_command_line()
