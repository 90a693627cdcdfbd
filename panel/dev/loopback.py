"""Keeping development mode to this machine. Its error pages show source code, settings and customers' data."""

import ipaddress

from panel.config import Config
from panel.home import SetupError


def is_loopback(host: str) -> bool:
    """Whether a host is this machine. No name is looked up, because the answer could change."""
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"


def require_loopback(config: Config) -> None:
    """Raise SetupError if the settings would let another machine in, directly or through a proxy."""
    hosts = [("PANEL_BIND", config.host), *(("PANEL_URL or PANEL_HOSTS", host) for host in config.allowed_hosts)]
    if config.smpp_listen:
        hosts.append(("PANEL_SMPP_LISTEN", config.smpp_listen[0]))
    for setting, host in hosts:
        if not is_loopback(host):
            raise SetupError(f"`dev` shows tracebacks, so it runs only on loopback, but {setting} names {host}.")
    if config.proxies:
        raise SetupError("`dev` shows tracebacks, so it does not run behind a proxy. Unset PANEL_PROXIES.")
