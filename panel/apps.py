from pathlib import Path
from typing import Any

from celery.signals import worker_init
from django.apps import AppConfig
from django.conf import settings

from panel.home import write_private
from panel.runner import garbage


class PanelConfig(AppConfig):
    name = "panel"

    def ready(self) -> None:
        import panel.celery  # noqa: F401 - makes ours the current Celery application
        from panel.model_names import name_foreign_models

        name_foreign_models()


@worker_init.connect
def settle_worker(**details: Any) -> None:
    garbage.keep_what_is_loaded()


def compile_catalogues() -> None:
    """Compile each changed translation into PANEL_HOME, so that installing needs no GNU gettext.

    A language has our own texts, and may have better words for the libraries' texts. Django prefers both to the
    libraries' own catalogues.
    """
    for own in (settings.ASSETS / "locale").glob("*/LC_MESSAGES/django.po"):
        language = own.parents[1]
        sources = [own, *language.glob("libraries.po")]
        compiled = settings.CONFIG.home.folder("locale") / language.name / "LC_MESSAGES" / "django.mo"
        stamp = compiled.with_suffix(".stamp")
        version = "\n".join(f"{source} {source.stat().st_mtime_ns} {source.stat().st_size}" for source in sources)
        if not (stamp.exists() and stamp.read_text() == version):
            compiled.parent.mkdir(parents=True, exist_ok=True)
            write_private(compiled, _merged(sources))
            write_private(stamp, version)


def _merged(sources: list[Path]) -> bytes:
    """Compile catalogues into one. Where two have the same text, the earlier one wins."""
    import polib

    catalogue, *others = (polib.pofile(str(source)) for source in sources)
    known = {entry.msgid_with_context for entry in catalogue}
    catalogue.extend(entry for other in others for entry in other if entry.msgid_with_context not in known)
    return catalogue.to_binary()


garbage.collect_rarely()
# Before any app's models load: Django reads a language's catalogues once, on first use.
compile_catalogues()
