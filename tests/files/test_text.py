import pytest

from twin import InputError
from twin.files.settings import read_toml
from twin.files.text import decode


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_text_as_editors_save_it(encoding):
    assert decode("Küche;°C\n".encode(encoding)) == "Küche;°C\n"


@pytest.mark.parametrize(("name", "encoding"), [("kuchyně", "cp1250"), ("кухня", "cp1251"), ("台所", "shift_jis")])
def test_settings_in_another_code_page_are_refused(tmp_path, name, encoding):
    path = tmp_path / "a.toml"
    path.write_bytes(f'# {name}\nroom = "{name}"'.encode(encoding))
    with pytest.raises(InputError, match=r"line 2.*code page.*UTF-8"):
        read_toml(path)


def test_letters_that_are_not_in_doubt_are_read(tmp_path):
    (tmp_path / "a.toml").write_bytes('room = "Küche °C"  # pièce'.encode("cp1252"))
    assert read_toml(tmp_path / "a.toml") == {"room": "Küche °C"}


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("[zones.küche]", "accents"),
        ("latitude = 47,4", "decimal point"),
        ("latitude =\xa047.4", "non-breaking"),
        ("start = 2020-01-13T00:00", "its seconds"),
        ("start = 13.01.2020", "year first"),
        ("optimum = True", "lower case"),
        ("changes = [{\n add_k = 1\n}]", "one line"),
        ('files = ["data\\temps.csv"]', "Write / in paths"),
        ('files = ["C:\\Users\\log.csv"]', "Windows path"),
        ("step = 15min", "need quotes"),
        ("name = “a”", "straight quotes"),
        ("seed = 2", "twice"),
    ],
)
def test_each_slip_has_its_line_and_its_remedy(tmp_path, line, remedy):
    (tmp_path / "a.toml").write_text(f"seed = 1\n{line}\n", encoding="utf-8")
    with pytest.raises(InputError, match=f"line 2: .*{remedy}"):
        read_toml(tmp_path / "a.toml")


@pytest.mark.parametrize(("name", "command"), [("a.toml", "twin fit"), ("a.json", "twin new scenario")])
def test_a_file_of_another_kind_is_named(tmp_path, name, command):
    (tmp_path / name).write_text("[site]")
    with pytest.raises(InputError, match=f"not a scenario.*{command}"):
        read_toml(tmp_path / name, "scenario")


def test_a_nul_in_a_path_is_refused(tmp_path):
    (tmp_path / "a.toml").write_text('file = "a\\u0000.csv"')
    for path in (tmp_path / "a.toml", "a\0.toml"):
        with pytest.raises(InputError, match="NUL"):
            read_toml(path)
