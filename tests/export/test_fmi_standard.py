"""The exported FMU against the FMI 2.0 standard."""

import ctypes
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import twin
from twin.export import export

fmpy = pytest.importorskip("fmpy", reason="the extra `fmu` is not installed")
pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler called cc")


@pytest.fixture(scope="module")
def model():
    return twin.load("apartment")


@pytest.fixture(scope="module")
def unit(model, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fmu")
    return fmpy.extract(export(model.to_casadi(), folder / "flat.fmu")[0], folder / "flat")


@pytest.fixture
def slave(unit):
    """An initialised instance, with its `references` by name and its `log`."""
    log = []
    slave = fmpy.instantiate_fmu(
        unit,
        description := fmpy.read_model_description(unit),
        debug_logging=True,
        logger=lambda *entry: log.append(b" ".join(entry[3:]).decode()),
    )
    slave.log, slave.references = log, {v.name: [v.valueReference] for v in description.modelVariables}
    slave.setupExperiment(stopTime=1800)
    slave.enterInitializationMode()
    slave.exitInitializationMode()
    yield slave
    slave.freeInstance()


def test_units_and_limits_are_declared(model, unit):
    variables = {v.name: v for v in fmpy.read_model_description(unit).modelVariables}
    expected = {"room_272": "K", "room_272_start": "K", "temp_air": "K", "sun_east": "W/m2", "gain_room_272": "W"}
    assert {name: variables[name].unit for name in expected} == expected
    for name, low, high in zip(model.inputs, model.u_min, model.u_max, strict=True):
        assert (float(variables[name].min), float(variables[name].max), variables[name].unit) == (low, high, "W")
    result = fmpy.simulate_fmu(unit, stop_time=model.dt, start_values={"temp_air": (5, "degC")})
    assert list(result[-1])[1:] == pytest.approx(model.step(model.x0, 0 * model.u_max, [278.15, *model.d0[1:]]))


def test_hidden_nodes_start_at_rest_unless_they_are_given(model, unit):
    zones, names = [288.0, 291.0, 299.0], [v.name for v in fmpy.read_model_description(unit).modelVariables]
    start, expected = dict(zip(names[-len(model.states) :], zones, strict=False)), model.settled_state(zones, model.d0)
    assert np.abs(expected - model.x0)[3:].min() > 0.1
    assert list(fmpy.simulate_fmu(unit, stop_time=model.dt, start_values=start)[0])[1:] == pytest.approx(expected)
    start, expected[-1] = {names[-1]: 280.0} | start, 280.0
    assert list(fmpy.simulate_fmu(unit, stop_time=model.dt, start_values=start)[0])[1:] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.setReal(s.references["temp_air"], [5]), "temp_air is in kelvin, and 5 is outside"),
        (lambda s: s.setReal(s.references["sun_east"], [np.nan]), "sun_east must be finite"),
        (lambda s: s.setReal(s.references["room_272"], [290]), "room_272 is an output"),
        (lambda s: s.setReal(s.references["room_272_start"], [290]), "after the initialisation"),
        (lambda s: s.getReal([999]), "value reference 999"),
        (lambda s: s.getInteger([0]), "type Integer"),
        (lambda s: s.doStep(0, -1), "A step of -1 s"),
        (lambda s: s.doStep(0, 2700), "past the stop time"),
        (lambda s: (s.terminate(), s.doStep(0, 900)), "Steps can only be taken"),
    ],
)
def test_every_error_is_logged(slave, call, message):
    with pytest.raises(fmpy.fmi1.FMICallException):
        call(slave)
    (entry,) = slave.log
    assert entry.startswith("logStatusError")
    assert message in entry


def test_an_input_beyond_its_limits_warns_once_and_a_state_can_be_restored(slave):
    slave.setReal(slave.references["heating_room_272"], [-500])
    saved, ends = slave.getFMUstate(), []
    for _ in range(2):
        slave.setFMUstate(saved)
        slave.doStep(0, 1000)
        slave.doStep(1000, 800)
        ends += slave.getReal([0])
    slave.freeFMUstate(saved)
    assert ends[0] == ends[1]
    assert [entry[:34] for entry in slave.log] == ["logLimits heating_room_272 is -500"] * 2


@pytest.mark.parametrize(
    ("flags", "prefix"),
    [
        (["-DFMI2_FUNCTION_PREFIX=my_"], "my_"),
        (["-DFMI2_FUNCTION_PREFIX=my_", "-DFMI2_OVERRIDE_FUNCTION_PREFIX"], ""),
        ([f"-I{Path(fmpy.__file__).with_name('c-code')}"], ""),  # FMPy's header, which also checks every signature
    ],
)
def test_the_functions_take_the_prefix(unit, tmp_path, flags, prefix):
    command = [
        "cc",
        "-std=c99",
        "-pedantic",
        "-Wall",
        "-Werror",
        "-shared",
        "-fPIC",
        *flags,
        "-o",
        tmp_path / "unit.so",
    ]
    subprocess.check_call([*command, Path(unit, "sources/flat.c"), "-lm"])
    library = ctypes.CDLL(str(tmp_path / "unit.so"))
    for name in ("fmi2GetVersion", "fmi2DoStep", "fmi2GetStringStatus", "fmi2CancelStep"):
        assert (hasattr(library, prefix + name), hasattr(library, name)) == (True, not prefix)
