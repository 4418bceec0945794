"""What the words in a column's name mean. This is data: a new export or language needs a word here, and no code."""

import re
from dataclasses import dataclass

from twin.core.units import GAS_KWH_PER_M3, UNITS
from twin.readers.tables.words import UNIT, tidy
from twin.readers.units import stated_unit

# Symbols of the field, and run-together names, spelt out.
_SYMBOLS = {
    "ti|tin|tint|tind|tz|tzon|tzone|troom|troo|tindoor|tinside|intemp|znt|zat": "temp indoor",
    "ta|tamb|to|tout|text|toa|oat|todb|toutdoor|toutside|tempout|outtemp|ute|t2m|2m": "temp outdoor",
    "tair|te": "temp",  # Te is the exterior to some, and the envelope to others
    "thm|tsup|tsupply|tflow|vl|lwt": "temp supply",
    "tset|tsp|tsetpoint|stp": "temp setpoint",
    "tret|treturn|rl|tw|tdewpoint|tdew|dat|sat|mat|rat": "temp other",
    "ph|phea|pheat|qh|qhea|qheat|phih": "power heat",
    "pc|pcoo|pcool|qc|qcoo|qcool": "power cool",
    "ps|isol|gv|phis|qsol|psol|solrad": "sun",
    "phvac|qhvac": "power hvac thermal",
    "vpos": "valve",
    "värmepump|warmtepomp|ashp|gshp": "heat pump",
    "hp|wp|heatpump|wärmepumpe|waermepumpe": "heat pump",
    "setp": "setpoint",
}
_PHRASES = {
    r"^th$": "temp supply",  # these three mean other things beside further words
    r"^at$": "temp outdoor",
    r"^rt$": "temp indoor",
    r"\b(domestic )?hot water\b|(?<=\w )water heater\b|^water heater(?= (power|energy))": "dhw",
    r"\bplug (?=.*\b(heater|radiator|ac)\b)|\b((?:heater|radiator|ac)\b.*) plug\b": r"\2",  # on a smart plug
    r"\bon off\b|\boff on\b": "on",
    r"\b[dsmre]a t(emp\w*)?\b": "other temp",  # the air in ducts: discharge, supply, mixed, return, exhaust
    r"\bset (point|temp\w*)\b": "setpoint temp",
    r"\b(indoor|zone|room) (air )?dry ?bulb?\b": "indoor temp",
    r"\b(dry bulb?|2 m)\b": "outdoor temp",
    r"\btemperatura ambiente\b|\btemp\w+ ambiante\b": "indoor temp",
    r"\bchilled water (energy|power)\b": r"cool thermal \1",
    r"\bheat generated\b": "heat thermal energy",
    r"\bhea pum\b": "heat pump",
    r"\bheat pump heat\b": "heat pump thermal",
    r"\bh glo hor\b|\bglobal horizontal\b|\bg h\b": "sun global",
    r"\bair con\w*|\ba c\b": "cool",
    r"\b(first|second|third|ground|main|top|upper|lower) floor\b": r"\1floor",
    r"^rea p\b|(?<= )rea p\b": "power electric",  # BOPTEST: P is electric, and Q is heat
    r"^(climate|water heater) (.*)(?<!current) temperature$": r"\2 setpoint temp",  # Home Assistant's thermostats
}
# Patterns for whole words. A word may have several meanings, like the German "Aussentemperatur".
_MEANINGS = {
    "temperature": r"t|.*temp(?!o|l).*|degc|degf|celsius|fahrenheit",
    "outdoor": r"out|outdoors?|outside|ext|exterior|external|ext[eé]rieure?|amb|ambient|oa|au(ss|ß)en.*|buiten.*"
    r"|weather|wea|garden|jardin|garten|balcony|e[sx]tern[ao]|u[td]etemp.*|ulko.*",
    "ambient": r"amb|ambient",  # outdoors to an engineer, and the room to a thermostat
    "indoor": r"in|int|indoors?|inside|interior|internal|int[eé]rieure?|room|roo|zone|zon|zn|space|thermostat"
    r"|innen.*|raum.*|binnen.*|intern[ao]|in[nd]etemp.*|rums?temp.*|sisä.*",
    "setpoint": r"set|sp|.*setpoint.*|target|desired|.*soll.*|consign[ea]|gewenste|börvärde|offset|limit|threshold",
    "supply": r"supply|sup|flow|vorlauf.*|aanvoer.*|d[eé]part|leaving|water|mandata|impulsi[oó]n|fra?[me]+l[eø].*",
    "other": r"other|return|ret|r(ü|ue)cklauf.*|dew.*|wet|feels|apparent|surface|wall|sky|bla|cpu|chip|device|battery"
    r"|tank|dhw|ww|warmwasser.*|fridge|freezer|oven|forecast|min|max|exhaust|earned|eva|evaporator"
    r"|rh|.*humid.*|.*feuchte.*|hum|co2|co|voc|pressure|press|voltage|k?lux|lx|illuminance|rssi|linkquality|price|cost|cop"
    r"|fan|direction|dir|motion|rain|precipitation|cloud|visibility|activate|alarm|error|fault|lock|uv|grid|ev|car"
    r"|discharge|mixed|duct|coil|brine|radiant|operative|buffer|puffer.*|trinkwasser.*"
    r"|retour.*|retur.*|ritorno|retorno|predicted|off|starts|cycles|enabled?|mode|schedule|program|auto"
    r"|pool|sauna|aquarium|towel|humidifier|dehumidifier|washer|dryer|dishwasher|kettle|server|router|automation|script",
    "sun": r"sun|sol|solar|ghi|global.*|irr.*|.*radiation|rad|.*strahlung|insolation|shortwave|p[iy]ran.*"
    r"|swdown|rayonnement",
    "beam": r"tilted|poa|gti|vertical|direct|diffuse|"
    r"dni|dhi|dif|beam|infrared|ir|longwave|normal|elevation|azimuth|zenith|alt|dec|tim|ang",
    "pv": r"pv|photovoltaic.*|inverter|production|export|yield|feed",
    "heat": r"heat|heats|heating|heaters?|hea|htg|aux|.*heiz.*|radiat(or|eur)s?|boiler|furnace|burner|baseboard|trv"
    r"|chauffage|chaudi[eè]re|verwarming|ketel|[vw](ä|ae|a)rme.*|convector|ch"
    r"|reheat|.*kessel.*|brenner.*|caldaia|riscaldamento|calefacci[oó]n",
    "cool": r"cool|cooling|cooler|coo|clg|chiller|chilled|ac|k(ü|ue)hl.*|k(ä|ae)lte.*",
    "hvac": r"hvac|compressor|comp|fcu|climate",
    "pump": r"pump",
    "power": r"p|q|power|.*leistung|puissance|poten[cz]i?a|vermogen|effekt|rate",
    "energy": r"energy|.*energi[ea]?|consumption|consumed|.*verbrauch|.*verbruik|usage|meter|total",
    "whole": r"total|mains?|house|home|building|net",
    "thermal": r"q|thermal|th|delivered|output",
    "electric": r"electric.*|elec|el|consumed|strom.*",
    "gas": r"gas|gaz|gas(meter|verbr|z[aä]).*",
    "valve": r"valve.*|ventil|position|pos|opening|demand|.*modulation|duty|percent(age)?|pct",
    "running": r"switch|relay|state|status|on|active|running|run|runtime|time|stage|action|call|flame|sec|seconds|y|u"
    r"|hours|frequency|speed",
    "gain": r"gains?|plugs?|lights?|lighting|appliances?|equipment|occ|occupan.*|people|persons",
    "window": r"windows?|fenster.*|door|blinds?|shades?|wind.*",
    "room": r"kitchen|living.*|bed|bedroom|bath|bathroom|office|hall|lounge|study|dining|guest|nursery"
    r"|corridor|hallway|doorway|entrance|landing|stairs|upstairs|downstairs|loft|child.*|kids?|flur|b(ü|ue)ro|cuisine"
    r"|.*zimmer|k(ü|ue)che|bad|salon|chambre|.*kamer",
    "boundary": r"attic|cellar|ground|garage|crawlspace|soil",
    "current": r"current",
    "filler": r"sensor|binary|input|value|val|mean|avg|average|air|the|of|rea|ove|sta|con|data|log"
    r"|c|f|k|deg|load|count|istwert|actual|step|environment|site",
}
# Words for units of heat: the unit that a description knows, and how many of that they are.
HEAT_UNITS = {word: (word, 1.0) for word in ("w", "kw", "wh", "kwh", "mwh", "kj", "mj", "gj", "m3", "ft3")}
HEAT_UNITS |= {"watt": ("w", 1), "watts": ("w", 1), "therms": ("therm", 1), "ccf": ("ft3", 100), "mcf": ("ft3", 1000)}
HEAT_UNITS |= {"btu": ("j", 1055.06), "kbtu": ("kj", 1055.06), "mmbtu": ("mj", 1055.06)}
HEAT_UNITS |= {"btuh": ("btu/h", 1), "kbtuh": ("kbtu/h", 1), "mbh": ("kbtu/h", 1), "mjh": ("kw", 1 / 3.6)}
HEAT_UNITS |= {"kjh": ("w", 1 / 3.6), "gjh": ("kw", 1000 / 3.6), "m3h": ("kw", GAS_KWH_PER_M3)}
VOLUMES = ("m3", "ft3", "ccf", "mcf", "m3h")  # of gas, but also of water or of air
_PATTERNS = {meaning: re.compile(pattern) for meaning, pattern in _MEANINGS.items()}
_PLACES = ("room", "boundary")  # meanings that also say where


@dataclass(frozen=True)
class Name:
    """`place` is the words that mean nothing known, and so name a room. `unit` is one that a word states."""

    meanings: frozenset[str]
    place: tuple[str, ...]
    unit: str = ""

    def says(self, *meanings: str) -> bool:
        """Whether it has any of these meanings."""
        return not self.meanings.isdisjoint(meanings)


def understand(name: str) -> Name:
    """What a name like "sensor.living_room_temperature", "yTi" or "Cool Stage 1 (sec)" says."""
    name = re.sub(r"_[yu]$", "", tidy(name)) if re.search(r"(^|_)(rea|ove)[A-Z]", name) else tidy(name)
    name = re.sub(r"[(\[]([^()\[\]]*)[)\]]", lambda found: " " if UNIT.fullmatch(found[1]) else f" {found[1]} ", name)
    name = re.sub(r"(?i)(?<![a-z])([km]?wh?|[kmg]j|(k|mm)?btu|co2|t2m)(?![a-z])", lambda found: found[0].lower(), name)
    name = re.sub(r"(?i)(btu|[kmg]j|m3)(?:/|_| per )hr?(?![a-z])", r"\1h", name)
    name = re.sub(r"(?<=[a-zäöü])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name).casefold()
    words = re.findall(r"co2|t2m|\b2m\b|\b(?:m|ft)3h?\b|[^\W\d_]+|\d+", name.replace("_", " "))
    text = " ".join(next((long for short, long in _SYMBOLS.items() if re.fullmatch(short, w)), w) for w in words)
    for phrase, meaning in _PHRASES.items():
        text = re.sub(phrase, meaning, text)
    text = re.sub(r"\b(stage|aux heat) \d\b", r"\1", text)
    meanings, place = set(), []
    for word in text.split():
        found = {meaning for meaning, pattern in _PATTERNS.items() if pattern.fullmatch(word)}
        found |= {_meaning_of_unit(word)} if word in HEAT_UNITS else set()
        meanings |= found
        place += [word] if not found or found.intersection(_PLACES) else []
    unit = next((word for word in words if word in (*HEAT_UNITS, "degc", "degf", "fahrenheit")), "")
    if unit in HEAT_UNITS:  # the T of "T01_Wh" is a thermostat
        meanings.discard("temperature")
    return Name(frozenset(meanings), tuple(place), unit)


def _meaning_of_unit(word: str) -> str:
    unit = UNITS[stated_unit(HEAT_UNITS[word][0], "power") or "W"]
    return "filler" if word in VOLUMES else "energy" if unit.is_energy else "power"
