import gc
import os

from django.core.wsgi import get_wsgi_application
from django.urls import get_resolver

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "panel.settings")
application = get_wsgi_application()
# Import every view before gunicorn forks, so that no first request pays for it.
_ = get_resolver().url_patterns


gc.freeze()  # The collector then neither walks what is loaded, nor makes each worker copy it.


gc.set_threshold(20_000)
