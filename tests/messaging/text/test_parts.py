import pytest
import regex
from hypothesis import given
from hypothesis import strategies as st
from smpplib import gsm as independent

from messaging.text import gsm, tidy, wap, wire
from messaging.text.parts import split


@pytest.mark.parametrize(
    ("letter", "lengths", "encoding"),
    [("a", (160, 161, 306, 307, 918), "gsm7"), ("ą", (70, 71, 134, 135, 402), "ucs2")],
)
def test_lengths_make_the_documented_numbers_of_parts(letter, lengths, encoding):
    assert [len(split(letter * length)) for length in lengths] == [1, 2, 2, 3, 6]
    assert split(letter).encoding == encoding


@pytest.mark.parametrize("character", "^{}[]~\\|€")
def test_an_extension_character_takes_two_septets_but_one_ucs2_unit(character):
    assert split(character).units == 2
    assert split(character + "ą").units == 2
    assert [len(split(character * count)) for count in (80, 81)] == [1, 2]


@pytest.mark.parametrize(
    ("before", "character"),
    [("a" * 152, "€"), ("a" * 152, "\r\n"), ("ą" * 66, "😀"), ("ą" * 64, "🇵🇱"), ("ą" * 62, "👨‍👩‍👧")],
)
def test_a_character_on_a_boundary_moves_whole_to_the_next_part(before, character):
    parts = split(before + character + "a" * 20)
    coding = wire.segment(parts, 1, 0).coding
    assert [wire.decode(payload, coding) for payload in parts.payloads] == [before, character + "a" * 20]


def test_an_at_sign_is_a_zero_byte_and_cuts_nothing_off():
    assert split("a@b").payloads == (b"a\0b",)
    assert gsm.decode(b"a\0b@") == "a@b¡"


def test_the_common_alphabet_agrees_with_an_independent_library():
    sample = "AZaz09 @£$¥èéùìòÇØøÅåΔ_ΦΓΛΩΠΨΣΘΞÆæßÉ!\"#¤%&'()*+,-./:;<=>?¡ÄÖÑÜ¿äöñüà\n\r^{}\\[~]€"
    assert gsm.encode(sample) == independent.gsm_encode(sample)


@given(
    st.text(st.sampled_from([*gsm.ALPHABET, "ą", "😀", "\u0301", "\u200d"]) | st.just("a"), min_size=1),
    st.integers(1, 40),
)
def test_every_part_fits_on_the_wire_and_the_parts_rejoin(piece, times):
    text = piece * times
    parts = split(text)
    segments = [wire.segment(parts, number, 7) for number in range(1, len(parts) + 1)]
    for number, (each, payload) in enumerate(zip(segments, parts.payloads, strict=True), 1):
        header = 8 * (len(each.data) - len(payload))
        bits = -(-header // 7) * 7 + 7 * len(payload) if parts.encoding == "gsm7" else 8 * len(each.data)
        assert bits <= 1120
        assert not each.has_header or wire.read_header(each.data) == ((7, len(parts), number), payload)
    assert "".join(wire.decode(payload, segments[0].coding) for payload in parts.payloads) == text


def test_a_pile_of_combining_marks_is_still_split():
    text = "a" + "\u0301" * 200
    assert len(regex.findall(r"\X", text)) == 1
    assert len(split(text)) == 3


def test_a_wap_push_is_a_service_indication_to_the_push_port():
    parts = split("Hi", "http://a.pl")
    assert wire.segment(parts, 1, 0) == (
        4,
        True,
        bytes.fromhex("0605040b8423f0 010601ae 02056a00 45c6 0c 03612e706c00 07 01 03486900 01 01"),
    )


def test_a_long_wap_push_has_both_headers_in_140_octets():
    parts = split("Żółć " * 40, "https://example.com/x")
    assert max(len(wire.segment(parts, number + 1, 0).data) for number in range(len(parts))) == 140
    assert wap.read(b"".join(parts.payloads)) == ("https://example.com/x", "Żółć " * 40)


def test_letters_typed_apart_from_their_marks_are_joined():
    assert tidy.without_marks(tidy.normalise("Zaz\u0307o\u0301łc\u0301")) == "Zazolc"


def test_replacing_pasted_characters_brings_a_text_back_to_gsm():
    pasted = "„Promocja”\xa0– tylko dzis…\u200b"
    assert tidy.pasted_characters(pasted) == ["„", "”", "\xa0", "–", "…", "\u200b"]
    assert tidy.replace_pasted(pasted) == '"Promocja" - tylko dzis...'
    assert gsm.fits("".join(tidy.PLAIN_TWINS.values()))
