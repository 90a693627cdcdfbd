"""Making a picture small. It is decoded whole, so call this through `panel.conversions`."""

import io


def small_png(content: bytes, size: tuple[int, int], max_pixels: int) -> bytes:
    """The picture upright and within that size. Raises ValueError if it is damaged or has too many pixels."""
    from PIL import Image, ImageOps  # Slow to load, and only the converting process needs it.

    try:
        with Image.open(io.BytesIO(content), formats=["PNG", "JPEG", "GIF", "WEBP"]) as image:
            if image.width * image.height > max_pixels:
                raise ValueError(image.size)
            picture = ImageOps.exif_transpose(image).convert("RGBA")
    except (OSError, SyntaxError, Image.DecompressionBombError) as error:
        raise ValueError(str(error)) from None
    picture.thumbnail(size)
    picture.save(result := io.BytesIO(), "PNG", optimize=True)
    return result.getvalue()
