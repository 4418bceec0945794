import numpy as np
import pandas as pd
import pytest

from twin.operation.generated_weather import dubendorf_weather


def span(start, days, step="15min"):
    return pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(days=days), freq=step, tz="Etc/GMT-1")[:-1]


def statistics(weather):
    days = weather.resample("D")
    daily = days.mean().assign(range=days["temp_air"].max() - days["temp_air"].min())
    anomaly = daily - daily.groupby([daily.index.year, daily.index.month]).transform("mean")
    return daily.groupby(daily.index.month).mean(), anomaly.std(), anomaly.apply(pd.Series.autocorr)


def test_it_has_the_statistics_measured_on_nest(real_data):
    measured = pd.read_csv(real_data / "nest/forcing-2020.csv", index_col=0)
    measured.index = pd.to_datetime(measured.index, utc=True).tz_convert("Etc/GMT-1")
    monthly, spread, persistence = statistics(measured[["T_out", "GHI"]].set_axis(["temp_air", "ghi"], axis=1))
    ours = statistics(dubendorf_weather(span("2001-01-01", 7305, "1h")))
    assert ours[0]["temp_air"].to_numpy() == pytest.approx(monthly["temp_air"], abs=0.8)
    assert ours[0]["range"].to_numpy() == pytest.approx(monthly["range"], abs=1.0)
    assert ours[0]["ghi"].to_numpy() == pytest.approx(monthly["ghi"], rel=0.08)
    assert ours[1].to_numpy()[:2] == pytest.approx(spread[:2], rel=0.2)
    assert ours[2]["temp_air"] == pytest.approx(persistence["temp_air"], abs=0.1)
    assert ours[2]["ghi"] == pytest.approx(persistence["ghi"], abs=0.15)


def test_its_extremes_are_near_those_measured_on_nest(real_data):
    measured = pd.read_csv(real_data / "nest/forcing-2020.csv")
    highest = measured["T_out"].groupby(measured["time"].str[5:7]).max().to_numpy()
    ours = dubendorf_weather(span("2001-01-01", 7305, "2h"))["temp_air"]
    by_year = ours.groupby([ours.index.year, ours.index.month]).max().unstack()
    assert (by_year.max() < highest + 2.1).all()
    assert abs((by_year.median() - highest).mean()) < 1.5
    assert ours.min() > measured["T_out"].min() - 10  # 2020 was mild: Zurich's typical years go 9 K lower


def test_a_moment_depends_on_the_seed_and_not_on_the_span():
    long, short = span("2020-12-01", 60), span("2020-12-30", 4)
    assert np.allclose(dubendorf_weather(long, 3).loc[short], dubendorf_weather(short, 3))
    assert not np.allclose(dubendorf_weather(short, 3), dubendorf_weather(short, 4))
