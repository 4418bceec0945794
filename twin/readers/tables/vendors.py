"""What the usual exports leave unsaid, as data. An export is known by the names of some of its columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from twin.readers.tables.words import bare


@dataclass(frozen=True)
class Export:
    """Names of columns are written as `bare` gives them: in lower case, with no separators and no unit."""

    name: str = ""
    columns: tuple[str, ...] = ()
    time: tuple[str, ...] = ()
    timezone: str | None = None
    time_format: str | None = None
    at_end: bool = False  # a stamp ends its interval
    sun_before: bool = False  # only the irradiance is that of the interval before the stamp
    units: Mapping[str, str] = field(default_factory=dict)
    keep: Mapping[str, str] = field(default_factory=dict)  # a pattern for the rows that count, by column
    price: str | None = None
    temperature: str | None = None
    irradiance: tuple[str, ...] = ()  # added up
    site_in_title: tuple[int, int, int] | None = None  # the first row's cells of latitude, longitude and UTC offset


EXPORTS = (
    Export("ENTSO-E", ("mtu", "sequence"), keep={"sequence": r"(?:.*\D)?1|\D*"}),
    Export("CAISO OASIS", ("lmptype", "mw"), keep={"lmptype": "LMP"}, price="mw", units={"mw": "$/MWh"}),
    Export("NYISO", ("damzonallbmp",), price="damzonallbmp", units={"damzonallbmp": "$/MWh"}),
    Export(
        "ERCOT",
        ("settlementpointprice",),
        time_format="month-first",
        price="settlementpointprice",
        units={"settlementpointprice": "$/MWh"},
    ),
    Export("PJM", ("totallmpda",), time_format="month-first", price="totallmpda", units={"totallmpda": "$/MWh"}),
    Export("Tibber", ("startsat", "total"), price="total"),
    Export("AEMO", ("settlementdate", "rrp"), timezone="Etc/GMT-10", at_end=True, price="rrp", units={"rrp": "$/MWh"}),
    Export(
        "Octopus Energy",
        ("valueincvat", "validfrom"),
        price="valueincvat",
        units={"valueincvat": "p/kWh", "valueexcvat": "p/kWh"},
    ),
    Export(
        "Energi Data Service",
        ("pricearea",),
        units={f"{kind}price{money}": "€/MWh" for kind in ("spot", "dayahead") for money in ("eur", "dkk")},
    ),
    Export("Open-Meteo", ("shortwaveradiation",), sun_before=True),
    Export(
        "Open-Meteo",
        ("directradiation", "diffuseradiation"),
        sun_before=True,
        irradiance=("directradiation", "diffuseradiation"),
    ),
    Export(
        "KNMI",
        ("stn", "yyyymmdd", "hh"),
        timezone="UTC",
        temperature="t",
        irradiance=("q",),
        units={"t": "0.1 C", "q": "J/cm2", "fh": "0.1 m/s"},
    ),
    Export("DWD hourly", ("messdatum", "tttu"), time=("messdatum",), timezone="UTC", temperature="tttu"),
    Export("DWD 10 minutes", ("messdatum", "tt10"), time=("messdatum",), timezone="UTC", temperature="tt10"),
    Export(
        "DWD reference year", ("rw", "hw", "t", "b", "d"), timezone="Etc/GMT-1", temperature="t", irradiance=("b", "d")
    ),
    Export("TMY3", ("date", "time", "ghi", "drybulb"), at_end=True, time_format="month-first", site_in_title=(4, 5, 3)),
    Export("MeteoSwiss", ("tre200h0",), timezone="UTC", at_end=True, temperature="tre200h0", irradiance=("gre000h0",)),
    Export("ERA5", ("validtime", "t2m"), timezone="UTC", sun_before=True, units={"t2m": "K", "ssrd": "J/m2"}),
    Export("Bright Sky", ("timestamp", "sunshine", "solar"), sun_before=True, units={"solar": "kWh/m2"}),
    Export("Iowa Mesonet", ("valid", "tmpf"), temperature="tmpf", units={"tmpf": "F"}),
    Export("PVGIS", ("t2m", "hsun"), timezone="UTC"),
)


def export_of(names: Sequence[str]) -> Export:
    """The export that has these columns, or one about which nothing is known."""
    present = set(map(bare, names))
    return next((export for export in EXPORTS if present.issuperset(export.columns)), Export())
