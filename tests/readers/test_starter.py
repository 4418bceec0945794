import pytest

from twin.readers.description import read_description
from twin.readers.records import read_record
from twin.readers.starter import starter_description


def start(save, table):
    return read_description(save(starter_description(table, table.parent), "house.toml"))


def test_the_guess_reads_its_table(save, measure):
    base = measure()
    frame = base[["T_out", "GHI"]].assign(
        **{
            "Küche Temp [°C]": base["T"],
            "Küche setpoint temp": 21,
            "Küche heating [kW]": base["P"] / 1000,
            "T_hall": base["T"],
            "P_hall": base["P"] / 100 - 8,
            "T_attic": base["T"] - 10,
            'odd "name"\n[zones.x]': 1,
        }
    )
    description, files = start(save, save(frame.to_csv(sep=";", decimal=","), 'my "log".csv'))
    assert (description.heated, description.cooled) == (("küche", "hall"), ("hall",))
    assert description.boundaries == {"attic": "T_attic"}
    assert read_record(description, files).heating[:, 0] == pytest.approx(base["P"])


def test_one_room_is_paired_with_one_heater(save, measure):
    frame = measure().rename(columns={"T": "indoor_temp", "P": "heating"})
    description, _ = start(save, save(frame.to_csv()))
    assert description.zones["indoor"].heating == "heating"


def test_names_that_say_nothing_leave_blanks_to_fill(save, measure):
    description, _ = start(save, save(measure().set_axis(list("wxyz"), axis=1).to_csv()))
    assert description.weather.temperature == "?"


@pytest.mark.parametrize("name", ["twinhouse/house", "polydome/hall"])
def test_real_headers_give_the_real_zones(save, real_data, tmp_path, name):
    truth, (path,) = read_description(real_data / f"{name}.toml")
    guess, files = read_description(save(starter_description(path, tmp_path), "house.toml"))
    assert (guess.columns(), files[0].resolve()) == (truth.columns(), path.resolve())
