import array
import io
import itertools
import random
import wave

import pytest
from PIL import Image

from messaging.files.formats import shrunk_photo
from tests.cast import PHONE, picture, recording


def saved(image, format, **options):
    image.save(content := io.BytesIO(), format, **options)
    return content.getvalue()


def photo():
    noise = Image.frombytes("RGB", (1200, 900), random.Random(1).randbytes(1200 * 900 * 3))
    exif = Image.Exif()
    exif[0x0112] = 6  # The phone was held upright.
    return saved(noise, "JPEG", quality=95, exif=exif)


def streamed(wav):
    return wav[:4] + bytes(4) + wav[8:40] + bytes(4) + wav[44:]


@pytest.mark.parametrize(
    ("content", "name", "expected"),
    [
        (picture(1), "kot.JPG", "kot.png"),
        (b"%PDF-1.7\n", "a", "a.pdf"),
        ("ą;b".encode("cp1250"), "../l.csv", "l.csv"),
        (b"MZ\x90\0\3\0\0\0" * 9, "kot.png", "file_type"),
        (saved(Image.new("RGB", (8, 8)), "WEBP"), "kot.jpg", "file_type"),
        (recording(1), "a.mp3", "a.wav"),
        (b"<html><script>", "a.txt", "file_type"),
        (picture(301), "kot.png", "mms_too_large"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_is_judged_by_its_content(shop, content, name, expected):
    answer = shop.upload(content, name)
    assert answer.get("name", answer.get("code")) == expected


def test_a_large_photo_is_shrunk_on_request_and_stays_upright(shop):
    assert shop.upload(photo())["can_shrink"]
    file = shop.upload(photo(), shrink=True)
    shrunk = Image.open(io.BytesIO(shop.api.get(f"/files/{file['id']}/content").getvalue()))
    assert file["size"] <= 300 * 1024
    assert shrunk.height > shrunk.width


def test_a_scan_in_16_bit_grey_keeps_its_tones():
    scan = saved(Image.new("I;16", (2000, 100), 0x4000), "PNG")
    assert Image.open(io.BytesIO(shrunk_photo(scan))).getpixel((5, 5)) == pytest.approx((64, 64, 64), abs=2)


@pytest.mark.parametrize(
    "wav",
    [recording(21, 44100, 2), recording(21, 16000, 3), recording(21, 16000, 6), streamed(recording(21))],
    ids=["stereo", "3 channels", "6 channels", "no length"],
)
def test_a_recording_is_converted_and_keeps_its_pitch(shop, wav):
    file = shop.upload(wav, "a.wav", kind="voice")
    with wave.open(io.BytesIO(shop.browser.get(f"/files/{file['id']}/").getvalue())) as reader:
        assert (*reader.getparams()[:4], file["units"]) == (1, 2, 8000, 21 * 8000, 2)
        samples = array.array("h", reader.readframes(8000))
    assert sum(a < 0 <= b for a, b in itertools.pairwise(samples)) == pytest.approx(400, abs=2)
    assert max(samples) == pytest.approx(9000, rel=0.02)


def test_a_recording_that_is_too_long_or_no_wav_is_refused(shop):
    assert [shop.upload(each, kind="voice")["code"] for each in (recording(61), picture(1), recording(1)[:30])] == [
        "recording_too_long",
        "file_type",
        "file_type",
    ]


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"type": "mms", "subject": "x" * 41}, "invalid_subject"),
        ({"type": "mms", "sender": "Sklep"}, "option_not_for_type"),
        ({"type": "mms", "to": ["a@example.com"]}, "no_recipients"),
        ({"type": "voice", "text": "x" * 161}, "text_too_long"),
        ({"type": "voice", "to": ["+4915112345678"]}, "no_recipients"),
        ({"subject": "x"}, "option_not_for_type"),
    ],
)
def test_what_a_channel_refuses(company, fields, code):
    assert company("abonament-500").api.post("/sends", **{"to": [PHONE], "text": "a"} | fields).json()["code"] == code


def test_files_are_the_customer_s_own_and_fit_together(company):
    own, other = company(), company()
    files = [own.upload(picture(151))["id"] for _ in range(2)]
    assert own.api.post("/sends", to=[PHONE], type="mms", files=files).json()["code"] == "mms_too_large"
    assert other.api.post("/sends", to=[PHONE], type="mms", files=files[:1]).json()["code"] == "unknown_file"


def test_in_offer_c_an_mms_may_go_to_an_email_address(company):
    quoted = company("smsc-mmsc").api.post("/sends/quote", to=["Jan@Example.com"], type="mms", text="a").json()
    assert (quoted["accepted"], quoted["cost"]) == (1, "0.50")
