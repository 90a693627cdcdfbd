"""Version 1's list of the admin theme's texts that we translate."""

import polib
from django.conf import settings

THEME_TEXTS = [entry.msgid for entry in polib.pofile(str(settings.ASSETS / "locale/pl/libraries.po"))]
