"""Django's settings for `./run dev`."""

import copy
import warnings
from typing import Any

from panel import settings as production
from panel.dev.loopback import require_loopback
from panel.settings import *  # noqa: F403

require_loopback(production.CONFIG)

DEBUG = True
MIDDLEWARE = ["panel.dev.middleware.allow_debug_pages", *production.MIDDLEWARE]
warnings.filterwarnings("ignore", "Using settings.DEBUG leads to a memory leak")  # Celery's. Workers restart often.

# Templates and static files are read from the checkout on every request.
_templates: dict[str, Any] = copy.deepcopy(production.TEMPLATES[0])
_templates["APP_DIRS"] = False
_templates["OPTIONS"]["loaders"] = [
    "django.template.loaders.filesystem.Loader",
    "django.template.loaders.app_directories.Loader",
]
TEMPLATES = [_templates]
STATIC_ROOT = None  # type: ignore[assignment]
STORAGES = production.STORAGES | {"staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"}}

# Plain lines with whole tracebacks, in place of JSON that withholds an exception's text.
LOGGING = production.LOGGING | {
    "formatters": {"plain": {"format": "{asctime} {levelname} {name}: {message}", "style": "{", "datefmt": "%X"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
}
