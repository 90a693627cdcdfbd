"""Bytes on their way between a client and a thread: in memory while they are few, and then in a temporary file."""

import errno
import io
import shutil
import tempfile
import threading
from typing import IO

MAX_IN_MEMORY = 256 * 2**10
MAX_RESERVED_BYTES = 256 * 2**20  # Spools leave this much of the disk free, or a twentieth of a small one.


class Spool:
    """One thread may append while another reads."""

    def __init__(self) -> None:
        self.file: IO[bytes] = tempfile.SpooledTemporaryFile(MAX_IN_MEMORY)  # noqa: SIM115 - see `close`
        self.size = 0
        self._lock = threading.Lock()

    @property
    def is_large(self) -> bool:
        return self.size > MAX_IN_MEMORY

    def append(self, data: bytes) -> None:
        """Raises OSError if the disk is nearly full, since the database may need what is left of it."""
        with self._lock:
            if self.size + len(data) > MAX_IN_MEMORY and not _has_room(len(data)):
                if self.size:
                    raise OSError(errno.ENOSPC, "The disk for temporary files is nearly full")
                self.file.close()
                self.file = io.BytesIO()  # An answer in one piece is in memory already, and must not be lost.
            self.file.seek(0, io.SEEK_END)
            self.file.write(data)
            self.size += len(data)

    def read(self, offset: int) -> bytes:
        """The next piece from there, or nothing if no more has been appended."""
        with self._lock:
            self.file.seek(offset)
            return self.file.read(MAX_IN_MEMORY)

    def close(self) -> None:
        with self._lock:
            self.file.close()


def _has_room(size: int) -> bool:
    disk = shutil.disk_usage(tempfile.gettempdir())
    return disk.free - size >= min(MAX_RESERVED_BYTES, disk.total // 20)
