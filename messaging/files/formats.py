"""Telling a file's type from its content, and making it fit."""

import array
import io
import math
import re
import wave
from collections.abc import Collection, Sequence
from pathlib import PurePath

import puremagic
from django.utils.translation import gettext as _

from panel import conversions
from panel.errors import Refusal

MMS_BYTES = 300 * 1024
VOICE_SECONDS = 60
VOICE_RATE = 8000
MAX_PIXELS = 60_000_000
MAX_CHANNELS = 8
_SAME = {"jpeg": "jpg", "jfif": "jpg", "jpe": "jpg", "midi": "mid"}


def extension_of(content: bytes, name: str, allowed: Collection[str]) -> str | None:
    """Return the extension that a file's content shows it to have, or None if that is not an allowed one.

    The name only chooses between types that look alike, such as CSV and plain text.
    """
    named = PurePath(name).suffix[1:].lower()
    try:
        found = [match.extension[1:].lower() for match in puremagic.magic_string(content, name)]
    except (puremagic.PureError, ValueError):
        found = []
    if content.startswith(b"PK\3\4"):  # The signatures of Office's archives are those of any other.
        folders = {"docx": b"word/", "xlsx": b"xl/", "pptx": b"ppt/"}
        found = [extension for extension, folder in folders.items() if folder in content] or ["zip"]
    elif content.startswith(b"RIFF"):  # Sound, pictures and video share this one.
        found = [{b"WAVE": "wav", b"WEBP": "webp", b"AVI ": "avi"}.get(content[8:12], "")]
    elif _is_text(content) and not content.lstrip().startswith((b"{\\rtf", b"%PDF-", b"<")):
        found = [named if named in ("csv", "m3u") else "txt"]
    usual_spellings = [_SAME.get(extension, extension) for extension in found]
    matching = [extension for extension in usual_spellings if extension in allowed]
    return named if named in matching else next(iter(matching), None)


def _is_text(content: bytes) -> bool:
    return content.startswith((b"\xff\xfe", b"\xfe\xff")) or not re.search(rb"[\x00-\x08\x0e-\x19]", content)


def shrunk_photo(content: bytes) -> bytes:
    """Convert a photo to a JPEG that fits an MMS, upright and without its metadata."""
    try:
        return conversions.convert(_shrink, content)
    except conversions.TooHeavy:
        raise _unreadable_photo() from None


def _unreadable_photo() -> Refusal:
    return Refusal("file_unreadable", _("This photo is damaged, or has over 60 megapixels."), field="file")


def _shrink(content: bytes) -> bytes:
    from PIL import Image, ImageOps

    try:
        with Image.open(io.BytesIO(content), formats=["JPEG", "PNG", "GIF"]) as opened:
            if opened.width * opened.height > MAX_PIXELS:
                raise ValueError(opened.size)
            # Converting 16-bit grey would cut it off at 255, which is all white.
            image = opened.point(lambda level: level / 257).convert("L") if opened.mode == "I;16" else opened
            image.thumbnail((1600, 1600))
            layer = ImageOps.exif_transpose(image).convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        raise _unreadable_photo() from None
    photo = Image.alpha_composite(Image.new("RGBA", layer.size, "white"), layer).convert("RGB")
    while True:
        photo.save(result := io.BytesIO(), "JPEG", quality=82, optimize=True)
        if result.tell() <= MMS_BYTES:
            return result.getvalue()
        photo.thumbnail((max(photo.size) * 4 // 5,) * 2)


def telephone_wav(content: bytes) -> tuple[bytes, float]:
    """Convert any ordinary WAV to 8 kHz, mono and 16 bit. Return it with its length in seconds."""
    import miniaudio

    # A recorder that streams its file leaves the length as 0, or as the largest number, which the decoder knows.
    content = content[:1024].replace(b"data\0\0\0\0", b"data\xff\xff\xff\xff", 1) + content[1024:]
    try:
        info = miniaudio.wav_get_info(content)
        if not info.num_frames or info.nchannels > MAX_CHANNELS:
            raise miniaudio.DecodeError
        if info.duration > VOICE_SECONDS:
            message = _("A recording may last at most 60 seconds. This one lasts %(seconds)d.")
            raise Refusal("recording_too_long", message % {"seconds": math.ceil(info.duration)}, field="file")
        decoded = miniaudio.decode(content, miniaudio.SampleFormat.SIGNED16, info.nchannels, VOICE_RATE).samples
    except (miniaudio.MiniaudioError, ZeroDivisionError):
        raise Refusal("file_type", _("This is not a WAV recording. Save it as WAV (PCM)."), field="file") from None
    samples = _mixed(decoded, info.nchannels)[: int(info.duration * VOICE_RATE)]
    with wave.open(result := io.BytesIO(), "wb") as writer:
        writer.setparams((1, 2, VOICE_RATE, 0, "NONE", ""))
        writer.writeframes(samples.tobytes())
    return result.getvalue(), len(samples) / VOICE_RATE


def _mixed(samples: Sequence[int], channels: int) -> "array.array[int]":
    """Mix interleaved channels into one.

    The decoder's own mixing garbles more than two channels.
    """
    frames = zip(*(samples[channel::channels] for channel in range(channels)), strict=True)
    return array.array("h", (sum(frame) // channels for frame in frames))
