import pytest

from sounder.errors import InputError
from sounder.formats.text import decode, read_text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
def test_unicode_with_any_line_ending(encoding, ending):
    text = "name,distance\n도심 Café,12\n"
    decoded = decode(text.replace("\n", ending).encode(encoding), "f")
    assert (decoded.text, decoded.guessed) == (text, False)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("거리,손실\n1,2", "cp949"),
        ("area\nA동 3층", "cp949"),
        ("35°08'N", "cp949"),
        ("35°08'N 20°C", "cp1252"),
        ("Größe,Dämpfung", "cp1252"),
        ("ATENUAÇÃO,estação", "cp1252"),
        ("20°C", "cp1252"),
    ],
)
def test_code_pages_are_told_apart_and_marked_as_guessed(text, encoding):
    decoded = decode(text.encode(encoding), "f")
    assert (decoded.text, decoded.guessed) == (text, True)


def test_a_given_encoding_is_used():
    assert decode("Москва".encode("cp1251"), "f", encoding="cp1251").text == "Москва"


@pytest.mark.parametrize("encoding", ["nonsense", "hex"])
def test_an_unknown_encoding_is_refused(encoding):
    with pytest.raises(InputError, match="not a text encoding"):
        decode(b"a", "f", encoding=encoding)


def test_binary_missing_and_oversized_files_are_refused(tmp_path):
    path = tmp_path / "f.txt"
    with pytest.raises(InputError, match="cannot be read"):
        read_text(path)
    path.write_bytes(b"abcdefgh\0ijklmnop")
    with pytest.raises(InputError, match="not a text file"):
        read_text(path)
    with pytest.raises(InputError, match="over the limit"):
        read_text(path, max_bytes=10)
