"""gunicorn's settings: `gunicorn --config python:panel.gunicorn panel.wsgi`."""

from panel.config import load_config

_config = load_config()

bind = f"[{_config.host}]:{_config.port}" if ":" in _config.host else f"{_config.host}:{_config.port}"
workers = _config.web_workers
worker_class = "panel.web.worker.Worker"
# Each thread keeps a database connection, and PostgreSQL allows 100 by default.
threads = max(8, min(24, 48 // workers))
preload_app = True
timeout = 120
graceful_timeout = 10
keepalive = 5
loglevel = "warning"
control_socket_disable = True
