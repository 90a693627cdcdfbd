import os
import sys

from panel.config import load_config
from panel.dev.loopback import require_loopback
from panel.dev.reloading import develop
from panel.home import SetupError

os.environ["DJANGO_SETTINGS_MODULE"] = "panel.dev.settings"
try:
    config = load_config()
    require_loopback(config)
    config.home.create()
    develop(config)
except SetupError as error:
    sys.exit(f"panel-klienta: {error}")
except KeyboardInterrupt:  # watchfiles reports every signal to stop as this. The processes have ended by now.
    pass
