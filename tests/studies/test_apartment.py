import pandas as pd

import twin
from twin.plants.apartment.measurements import simulate


def test_the_command_runs_on_files_in_empas_format(cli, tmp_path):
    """The files are simulated. They have the real ones' names, columns, units, clock and rate."""
    rooms = simulate("2020-01-06", 12).tz_convert("Etc/GMT-1").tz_localize(None)
    minutes = pd.date_range(rooms.index[0], rooms.index[-1], freq="min", name="time")
    table = rooms.filter(like="temp").reindex(minutes).interpolate()
    power = rooms.filter(like="power").reindex(minutes).ffill()
    valves = {
        f"y{n}_{room}": (power[f"power_{room}"] > 0) * 1
        for n, room in ((1, 272), (1, 273), (2, 273), (3, 273), (1, 274))
    }
    table = table.assign(
        irrad=rooms["irrad"].reindex(minutes).ffill(), heating_power=power.sum(axis=1) / 1e3, cooling_power=0
    )
    table.assign(**valves, y1_275=0, y1_276=0).reset_index().to_csv(
        tmp_path / "umar_2019-07-01_2020-07-01_wide_descId.csv"
    )

    code, out, _ = cli("reproduce", "apartment", "--data", tmp_path, "-o", tmp_path / "out")
    assert code == 0
    assert "gain over ARX" in out
    assert len(list((tmp_path / "out").glob("*.png"))) == 2
    scores = twin.load(tmp_path / "out/apartment.json").scores["validation"]
    assert scores["network"]["mae_k"] < 0.5 * scores["last_value"]["mae_k"]


def test_the_bundled_twins_say_where_they_come_from():
    assert twin.load("apartment").provenance.data == twin.load("piston").provenance.data == "simulated"
    assert twin.load("house").provenance.data == "measured"
    assert "zenodo.8021942" in twin.load("house").provenance.credit
