from django.apps import AppConfig
from django.conf import settings

from panel.home import write_private


class PanelConfig(AppConfig):
    name = "panel"

    def ready(self) -> None:
        import panel.celery  # noqa: F401 - makes ours the current Celery application


def compile_catalogues() -> None:
    """Compile each changed translation into PANEL_HOME, so that installing needs no GNU gettext."""
    for source in (settings.ASSETS / "locale").glob("*/LC_MESSAGES/*.po"):
        relative = source.relative_to(settings.ASSETS / "locale")
        compiled = settings.CONFIG.home.folder("locale") / relative.with_suffix(".mo")
        stamp = compiled.with_suffix(".stamp")
        version = f"{source} {source.stat().st_mtime_ns} {source.stat().st_size}"
        if not (stamp.exists() and stamp.read_text() == version):
            import polib

            compiled.parent.mkdir(parents=True, exist_ok=True)
            write_private(compiled, polib.pofile(str(source)).to_binary())
            write_private(stamp, version)


# Before any app's models load: Django reads a language's catalogues once, on first use.
compile_catalogues()
