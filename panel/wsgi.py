import os

from django.core.wsgi import get_wsgi_application
from django.urls import get_resolver

from panel.runner.garbage import keep_what_is_loaded

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "panel.settings")
application = get_wsgi_application()
# Import every view before gunicorn forks, so that no first request pays for it.
_ = get_resolver().url_patterns
keep_what_is_loaded()  # So that the collector does not make each worker copy it.
