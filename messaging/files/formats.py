"""Telling a file's type from its content, and making it fit. Pure functions of bytes."""

import io
import math
import re
import wave
from collections.abc import Collection
from pathlib import PurePath

import puremagic
from django.utils.translation import gettext as _

from panel.errors import Refusal

MMS_BYTES, VOICE_SECONDS, VOICE_RATE = 300 * 1024, 60, 8000
MOST_PIXELS = 60_000_000
_SAME = {"jpeg": "jpg", "jfif": "jpg", "jpe": "jpg", "midi": "mid"}


def extension_of(content: bytes, name: str, allowed: Collection[str]) -> str | None:
    """The name only chooses between types that look alike, such as CSV and plain text."""
    named = PurePath(name).suffix[1:].lower()
    try:
        found = [each.extension[1:].lower() for each in puremagic.magic_string(content, name)]
    except (puremagic.PureError, ValueError):
        found = []
    if content.startswith(b"PK\3\4"):  # The signatures of Office's archives are those of any other.
        found = [
            each for each, part in (("docx", b"word/"), ("xlsx", b"xl/"), ("pptx", b"ppt/")) if part in content
        ] or ["zip"]
    elif _is_text(content) and not content.lstrip().startswith((b"{\\rtf", b"%PDF-", b"<")):
        found = [named if named in ("csv", "m3u") else "txt"]
    matching = [each for each in (_SAME.get(each, each) for each in found) if each in allowed]
    return named if named in matching else next(iter(matching), None)


def _is_text(content: bytes) -> bool:
    return content.startswith((b"\xff\xfe", b"\xfe\xff")) or not re.search(rb"[\x00-\x08\x0e-\x19]", content)


def shrunk_photo(content: bytes) -> bytes:
    """As a JPEG that fits an MMS, upright and without its metadata."""
    from PIL import Image, ImageOps

    try:
        with Image.open(io.BytesIO(content), formats=["JPEG", "PNG", "GIF"]) as opened:
            if opened.width * opened.height > MOST_PIXELS:
                raise ValueError(opened.size)
            opened.thumbnail((1600, 1600))
            layer = ImageOps.exif_transpose(opened).convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise Refusal("file_unreadable", _("This photo is damaged, or has over 60 megapixels."), field="file") from None
    photo = Image.alpha_composite(Image.new("RGBA", layer.size, "white"), layer).convert("RGB")
    while True:
        photo.save(result := io.BytesIO(), "JPEG", quality=82, optimize=True)
        if result.tell() <= MMS_BYTES:
            return result.getvalue()
        photo.thumbnail((max(photo.size) * 4 // 5,) * 2)


def telephone_wav(content: bytes) -> tuple[bytes, float]:
    """Any ordinary WAV as 8 kHz, mono and 16 bit, with its length in seconds."""
    import miniaudio

    try:
        info = miniaudio.wav_get_info(content)
        if not info.num_frames:
            raise miniaudio.DecodeError
        if info.duration > VOICE_SECONDS:
            message = _("A recording may last at most 60 seconds. This one lasts %(seconds)d.")
            raise Refusal("recording_too_long", message % {"seconds": math.ceil(info.duration)}, field="file")
        samples = miniaudio.decode(content, miniaudio.SampleFormat.SIGNED16, 1, VOICE_RATE).samples[
            : int(info.duration * VOICE_RATE)
        ]
    except (miniaudio.MiniaudioError, ZeroDivisionError):
        raise Refusal("file_type", _("This is not a WAV recording. Save it as WAV (PCM)."), field="file") from None
    with wave.open(result := io.BytesIO(), "wb") as writer:
        writer.setparams((1, 2, VOICE_RATE, 0, "NONE", ""))
        writer.writeframes(samples.tobytes())
    return result.getvalue(), len(samples) / VOICE_RATE
