"""A first plant file for an IDF."""

import json
import os
import warnings
from pathlib import Path

from twin.core import limits
from twin.core.errors import DataWarning, InputError, within
from twin.files.names import identifiers
from twin.plants.outside.energyplus import building
from twin.plants.outside.energyplus.engine import check_version, find_installation
from twin.plants.outside.energyplus.idf import Idf
from twin.plants.outside.energyplus.meters import hvac_meters
from twin.plants.outside.energyplus.period import side_files

_TEMPLATE = """\
# A plant that EnergyPlus {version} simulates. The manual's page simulators.md has every key.
format = 1
type = "energyplus"
file = {file}
{files}# installation = "/usr/local/EnergyPlus-{dashed}-0"  # your own, in place of the one that pip installs

{meters}
# The zones with a thermostat. Remove one to leave it to the IDF's own control.
"""
_METERED = "# Costs come from the sum of these meters. Without them, they come from the heat delivered.\n"
_UNMETERED = "# No meter sees this model's source of heat, so costs come from the heat delivered.\n"


def starter(path: Path, relative_to: Path) -> str:
    """The text of a plant file that is to be saved in the folder `relative_to`."""
    idf = Idf.read(path)
    with within(path, instead_of="zones"):
        zones = building.controlled_zones(idf)
    try:
        check_version(find_installation(None, path), idf.first("Version")[0], path)
    except InputError as error:  # the plant file is still needed, to name an installation in
        warnings.warn(str(error), DataWarning, stacklevel=2)
    if len(zones) > limits.ZONES:
        note = f"A twin has at most {limits.ZONES} zones, so the last {len(zones) - limits.ZONES} are commented out."
        warnings.warn(note, DataWarning, stacklevel=2)
    version = ".".join("".join(filter(str.isdecimal, part)) for part in idf.first("Version")[0].split(".")[:2])
    listed = "".join(f"    {_quoted(meter)},\n" for meter in hvac_meters(idf))
    is_near = path.resolve().is_relative_to(relative_to.resolve().parent)
    file = Path(os.path.relpath(path.resolve(), relative_to.resolve())) if is_near else path.resolve()
    side = [_quoted((file.parent / name).as_posix()) for name in side_files(idf)]
    text = _TEMPLATE.format(
        version=version,
        dashed=version.replace(".", "-"),
        file=_quoted(file.as_posix()),
        files=f"files = [{', '.join(side)}]  # which the IDF reads; a sweep takes them along\n" if side else "",
        meters=f"{_METERED}meters = [\n{listed}]\n" if listed else _UNMETERED,
    )
    for number, (name, zone) in enumerate(zip(identifiers(zones), zones, strict=True)):
        mark = "" if number < limits.ZONES else "# "
        text += f"\n{mark}[zones.{name}]\n{mark}zone = {_quoted(zone)}\n"
    return text


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
