import pytest

from twin.core import limits
from twin.core.description import Description
from twin.core.errors import InputError
from twin.readers.description import read_description

TEXT = """\
[site]
latitude = 47.4
longitude = 8.6
timezone = "Europe/Zurich"

[data]
files = ["log.csv"]

[weather]
temperature = "T_out"

[zones.hall]
temperature = "T_hall"

[zones.kitchen]
temperature = "T_küche"
heating = "P"
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_any_encoding_and_windows_line_ends(save, tmp_path, encoding):
    description, files = read_description(save(TEXT.replace("\n", "\r\n").encode(encoding), "house.toml"))
    assert description.zones["kitchen"].temperature == "T_küche"
    assert (description.heated, description.cooled, files) == (("kitchen",), (), [tmp_path / "log.csv"])


def test_patterns_and_another_folder_or_file(save, tmp_path):
    path = save(TEXT.replace('["log.csv"]', '"log*.csv"'), "house.toml")
    (tmp_path / "new [1]").mkdir()
    logs = [save("", name) for name in ("log1.csv", "log2.csv", "new [1]/log3.csv")]
    assert read_description(path)[1] == logs[:2]
    assert read_description(path, data=tmp_path / "new [1]")[1] == logs[2:]
    assert read_description(path, data=logs[1])[1] == logs[1:2]


def test_a_description_survives_json():
    description, _ = read_description("nest-umar")
    assert Description.model_validate_json(description.model_dump_json()) == description
    assert description.heated == description.cooled == tuple(description.zones)


def in_data(line):
    return TEXT.replace("[data]", f"[data]\n{line}")


MISTAKES = {
    "zones.kitchen.heatng: unknown key. Did you mean 'heating'": TEXT.replace("heating", "heatng"),
    "Did you mean 'Europe/Zurich'": TEXT.replace("Zurich", "Zuerich"),
    "site.latitude: got 147.4": TEXT.replace("47.4", "147.4"),
    "format 2": f"format = 2\nnovelty = 1\n{TEXT}",
    "'hal' is no other zone.*'hall'": TEXT + 'neighbours = ["hal"]',
    "`power` already holds": TEXT + 'power = "Q"',
    "area: got -5": TEXT + "area = -5",
    "'T_hall' is the temperature of a zone and also": TEXT.replace('"T_out"', '"T_hall"'),
    "'P' is the power of both": TEXT.replace('"T_hall"', '"T_hall"\nheating = "P"'),
    "'hall' is taken": TEXT + '[boundaries]\nhall = "T"',
    "'attic' is not a zone": TEXT + '[meters.m]\nheating = "Q"\nvalves = { v = { zone = "attic" } }',
    "15 is not a duration": in_data("step = 15"),
    "at most a day": in_data('step = "2d"'),
    "'p' is no column in use. Did you mean 'P'": in_data('units = { p = "kW" }'),
    "holds power, which is not in K": in_data('units = { P = "K" }'),
    "A counter needs": in_data('counters = ["P"]'),
    "not a text encoding": in_data('encoding = "rot13"'),
    "over the limit": TEXT + "".join(f'[zones.z{i}]\ntemperature = "T"\n' for i in range(limits.ZONES)),
}


@pytest.mark.parametrize(("cause", "text"), MISTAKES.items(), ids=MISTAKES)
def test_mistakes_are_named(save, cause, text):
    with pytest.raises(InputError, match=cause):
        read_description(save(text, "house.toml"))


def test_a_table_is_not_a_description(save):
    with pytest.raises(InputError, match="twin new"):
        read_description(save("time,T\n"))
