import numpy as np
import pandas as pd
import pytest

from twin.core.errors import DataWarning, InputError
from twin.readers.prices import read_prices
from twin.readers.resampling import on_grid

pytestmark = pytest.mark.filterwarnings("error::twin.DataWarning")

HOURS = pd.date_range("2024-01-15", periods=24, freq="h", tz="UTC", name="time")
PER_KWH = np.arange(-4, 20) / 100


def table(index=HOURS, **columns):
    return pd.DataFrame(columns, index).to_csv()


@pytest.mark.parametrize(
    ("name", "factor"),
    [("price", 1), ("Price [EUR/MWh]", 1000), ("eur_per_mwh", 1000), ("Preis (ct/kWh)", 100), ("CHF/kWh", 1)],
)
def test_the_unit_comes_from_the_header(save, name, factor):
    prices = read_prices(save(table(**{name: PER_KWH * factor})))
    assert prices.index.tolist() == HOURS.tolist()
    np.testing.assert_allclose(prices, PER_KWH)


def test_the_unit_may_stand_in_a_row_of_its_own(save):
    text = table(price=PER_KWH * 1000).replace("price\n", "price\n,€/MWh\n")
    np.testing.assert_allclose(read_prices(save(text)), PER_KWH)


def test_large_prices_without_a_unit_are_refused_until_it_is_set(save):
    path = save(table(price=PER_KWH * 1000))
    with pytest.raises(InputError, match="`unit`"):
        read_prices(path)
    np.testing.assert_allclose(read_prices(path, unit="MWh"), PER_KWH)


def test_one_of_several_columns_must_be_named(save):
    path = save(table(DE=PER_KWH, FR=2 * PER_KWH))
    with pytest.raises(InputError, match=r"'DE', 'FR'.*`column`"):
        read_prices(path)
    np.testing.assert_allclose(read_prices(path, column="fr"), 2 * PER_KWH)


def test_hours_that_become_quarter_hours(save):
    quarters = pd.date_range(HOURS[12], periods=12, freq="15min", name="time")
    prices = read_prices(save(table(HOURS[:12].append(quarters), price=PER_KWH)))
    assert prices.index.tolist() == pd.date_range(HOURS[0], periods=60, freq="15min").tolist()
    np.testing.assert_array_equal(prices, [*PER_KWH[:12].repeat(4), *PER_KWH[12:]])


@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27"])
@pytest.mark.parametrize("form", ["%d.%m.%Y %H:%M", "%d/%m/%Y %H:%M:%S (%Z)"])
def test_an_export_of_local_intervals(save, day, form):
    starts = pd.date_range(day, periods=24, freq="15min", tz="Europe/Berlin")
    intervals = (starts.strftime(form) + " - " + starts.shift(1).strftime(form)).rename("MTU (CET/CEST)")
    columns = {"Area": "DE-LU", "Day-ahead Price (EUR/MWh)": PER_KWH * 1000, "Intraday Price (EUR/MWh)": ""}
    prices = read_prices(save(table(intervals, **columns)), timezone="Europe/London")
    assert prices.index.tolist() == starts.tolist()
    np.testing.assert_allclose(prices, PER_KWH)


def test_a_date_and_an_hour_ending(save):
    path = save(table(pd.Index(["01/15/2024"] * 24, name="Date"), **{"Hour Ending": range(1, 25), "LMP": PER_KWH}))
    assert read_prices(path, time=("Date", "Hour Ending"), timezone="UTC").index.tolist() == HOURS.tolist()


def test_gaps(save):
    with pytest.warns(DataWarning, match="filled.*line 7"):
        prices = read_prices(save(table(HOURS.delete([5, 6]), price=np.delete(PER_KWH, [5, 6]))))
    np.testing.assert_allclose(prices, np.where(HOURS.hour.isin([5, 6]), PER_KWH[4], PER_KWH), atol=1e-15)
    holed = np.where(HOURS.hour.isin(range(5, 15)), np.nan, PER_KWH)
    with pytest.warns(DataWarning, match=r"stay open.*10 h.*line 7"):
        prices = read_prices(save(table(price=holed)))
    np.testing.assert_allclose(on_grid(prices, HOURS[15:]), PER_KWH[15:])
    with pytest.raises(InputError, match=r"no value for .* 05:00"):
        on_grid(prices, HOURS)


def test_hours_that_are_not_yet_published_are_left_out(save):
    assert len(read_prices(save(table(price=[*PER_KWH[:10], *"-" * 14])))) == 10


def test_a_real_export(real_data):
    path = real_data / "prices/entsoe-de-2019.csv"
    prices = read_prices(path, timezone="Europe/Berlin")
    assert prices.index.tolist() == pd.date_range("2019-01-01", periods=8760, freq="h", tz="Europe/Berlin").tolist()
    np.testing.assert_allclose(prices, pd.read_csv(path).iloc[:, 1].dropna() / 1000)


def test_a_column_may_state_that_the_clock_is_utc(save):
    rows = [f"15.01.2024;{hour:02}:00;UTC;{5 + hour},5" for hour in range(6)]
    prices = read_prices(save("\n".join(["Datum;von;Zeitzone von;Preis in ct/kWh", *rows])), timezone="Europe/Berlin")
    assert prices["2024-01-15 01:00+01:00"] == pytest.approx(0.055)
