"""The folder that holds an installation's state."""

import hashlib
import os
import re
import secrets
import stat
from dataclasses import dataclass
from pathlib import Path


class SetupError(Exception):
    """Something that the person starting the product can mend, explained in one line."""


@dataclass(frozen=True)
class Home:
    path: Path

    def __truediv__(self, name: str) -> Path:
        return self.path / name

    def create(self) -> None:
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise SetupError(f"Cannot create PANEL_HOME at {self.path}: {error.strerror}.") from None
        if not os.access(self.path, os.W_OK | os.X_OK):
            raise SetupError(f"Cannot write to PANEL_HOME at {self.path}.")

    def folder(self, name: str) -> Path:
        """A private subfolder, made on first use."""
        self.create()
        (self / name).mkdir(mode=0o700, exist_ok=True)
        return self / name

    @property
    def sockets(self) -> Path:
        """Where the embedded servers listen. A socket's path must be short and fit in a URL."""
        own = self / "sockets"
        if re.fullmatch(r"[\w./-]{1,75}", str(own), re.ASCII):
            return own
        digest = hashlib.sha256(os.fsencode(self.path)).hexdigest()[:12]
        return Path(f"/tmp/panel-klienta-{os.geteuid()}-{digest}")

    def create_sockets_folder(self) -> None:
        self.create()
        self.sockets.mkdir(mode=0o700, exist_ok=True)
        found = self.sockets.lstat()
        if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.geteuid() or found.st_mode & 0o077:
            raise SetupError(f"{self.sockets} must be a folder of yours with mode 0700. Remove it and retry.")

    def secret(self, name: str) -> str:
        """A random key, generated once. Processes that race to make it all get the same one."""
        file = self.folder("keys") / name
        if not file.exists():
            draft = file.with_name(f"{name}.{secrets.token_hex(4)}")
            write_private(draft, secrets.token_urlsafe(48))
            try:
                os.link(draft, file)
            except FileExistsError:
                pass
            finally:
                draft.unlink()
        return file.read_text().strip()


def write_private(path: Path, content: str | bytes) -> None:
    """Replace a file whole or not at all, readable only by its owner."""
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
    with open(draft, "wb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
