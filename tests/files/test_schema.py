from datetime import timedelta

import pytest

from twin import InputError
from twin.core.schema import Duration, Schema, Timezone, check_format, parse_duration, validate
from twin.files.settings import read_toml


class Room(Schema):
    area: float
    heater: str | None = None


class House(Schema):
    rooms: dict[str, Room]
    step: Duration = timedelta(minutes=15)
    timezone: Timezone = "UTC"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"rooms": {"hall": {"aera": 3}}}, "house.toml, rooms.hall.aera: unknown key. Did you mean 'area'?"),
        ({"rooms": {"hall": {}}}, "house.toml, rooms.hall: 'area' is missing."),
        ({"rooms": {"hall": {"area": "big"}}}, "rooms.hall.area: got 'big'. Input should be a valid number"),
        ({"rooms": {"hall": {"area": float("nan")}}}, "finite"),
        ({"rooms": {}, "step": 15}, "step: 15 is not a duration"),
        ({"rooms": {}, "step": "9999d"}, "limit"),
        ({"rooms": {}, "timezone": "Europe/Zürich"}, "Did you mean 'Europe/Zurich'?"),
    ],
)
def test_an_error_gives_the_place_and_a_remedy(content, message):
    with pytest.raises(InputError) as error:
        validate(House, content, "house.toml")
    assert message in str(error.value)


@pytest.mark.parametrize(("text", "seconds"), [("72h", 259200), ("1d 12h", 129600), ("15 min", 900), ("20ms", 0.02)])
def test_durations(text, seconds):
    assert parse_duration(text).total_seconds() == seconds


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_toml_as_windows_saves_it(tmp_path, encoding):
    (tmp_path / "a.toml").write_bytes('a = "Küche"\r\nb = 1\r\n'.encode(encoding))
    assert read_toml(tmp_path / "a.toml") == {"a": "Küche", "b": 1}


def test_broken_toml_gives_the_line(tmp_path):
    (tmp_path / "a.toml").write_text("a = 1\nb = \n")
    with pytest.raises(InputError, match="line 2"):
        read_toml(tmp_path / "a.toml")


def test_a_newer_format_is_refused():
    with pytest.raises(InputError, match="Upgrade"):
        check_format({"format": 2}, 1, "a.toml")
