"""An FMU of two rooms that are one heat capacity each, in units that are not ours, for FMI 2 or 3."""

import subprocess
import tempfile
import zipfile
from functools import cache
from importlib import import_module
from pathlib import Path

CAPACITY, LOSS, APERTURE, FULL_KW = 5e6, 100.0, 2.0, 3.0
ROOM = [
    ("T{}", "output", "degC", None),
    ("QHea{}", "input", "kW", 0),
    ("TSet{}", "input", "degF", 41),
    ("Q{}", "output", "deciwatt", None),
    ("T{}Start", "parameter", "degC", 20),
]
VARIABLES = [
    *((name.format(room), *rest) for room in ("East", "West") for name, *rest in ROOM),
    ("TOut", "input", "degC", 0),
    ("HGlo", "input", "kW/m2", 0),
    ("EEle", "output", "kWh", None),
    ("TWea", "output", "K", None),
    ("HWea", "output", "W/m2", None),
    ("failAt", "parameter", None, 1e30),
]
SWITCH = f'<Boolean name="QHeaEast_activate" valueReference="{len(VARIABLES) + 1}" causality="input" start="true"/>'
"""An input that the description leaves out. While it is off, the inputs for power do not count."""

SOURCE = r"""
#include <math.h>
#include <stdbool.h>
#include <string.h>
enum { T, HEAT, SET, GIVEN, START, ROOM, OUT = 2 * ROOM, SUN, METER, WEATHER, SKY, FAIL_AT, STATUS, ON, COUNT };
static double v[COUNT]; /* global, as in many FMUs */
static void *logger;

static void *begin(void *log) { double starts[COUNT] = {STARTS}; memcpy(v, starts, sizeof v); logger = log; return v; }
static void clock_is(double t) { v[WEATHER] = 270 + t / 86400; v[SKY] = 100; }
static int initialise(void) { v[T] = v[START]; v[ROOM + T] = v[ROOM + START]; return 0; }
static int get(const unsigned *at, size_t n, double *to) { while (n--) to[n] = v[at[n]]; return 0; }
static int set(const unsigned *at, size_t n, const double *from) { while (n--) v[at[n]] = from[n]; return 0; }
static void step(double t, double h) {
  for (double *r = v; r < v + OUT; r += ROOM) {
    double heat = 1e3 * fmin(v[ON] * r[HEAT] + fmax(3 * ((r[SET] - 32) / 1.8 - r[T]), 0), FULL_KW);
    double rest = v[OUT] + (heat + 1e3 * APERTURE * v[SUN]) / LOSS;
    r[T] = rest + (r[T] - rest) * exp(-h * LOSS / CAPACITY);
    r[GIVEN] = 10 * heat;
    v[METER] += heat / 2 * h / 3.6e6;
  }
  clock_is(t + h);
}

#if VERSION == 2
void *fmi2Instantiate(char *name, int type, char *guid, char *path, void **log, int a, int b) { return begin(*log); }
int fmi2SetupExperiment(void *c, int a, double b, double start, int d, double stop) { clock_is(start); return 0; }
int fmi2EnterInitializationMode(void *c) { return 0; }
int fmi2ExitInitializationMode(void *c) { return initialise(); }
int fmi2GetReal(void *c, unsigned *at, size_t n, double *to) { return get(at, n, to); }
int fmi2SetReal(void *c, unsigned *at, size_t n, double *from) { return set(at, n, from); }
int fmi2SetInteger(void *c, unsigned *at, size_t n, int *from) { v[*at] = *from; return 0; }
int fmi2DoStep(void *c, double t, double h, int a) {
  if (t < v[FAIL_AT]) return step(t, h), 0;
  ((void (*)(void *, char *, int, char *, char *, ...))logger)(0, "tiny", 3, "error", "the pipe %s", "has burst");
  return v[STATUS];
}
int fmi2Terminate(void *c) { return 0; }
void fmi2FreeInstance(void *c) {}
#else
void *fmi3InstantiateCoSimulation(char *name, char *token, char *folder, bool a, bool b, bool d, bool e, void *f,
                                  size_t g, void *h, void *log, void *i) { return begin(log); }
int fmi3EnterInitializationMode(void *c, bool a, double b, double t, bool d, double stop) { return clock_is(t), 0; }
int fmi3ExitInitializationMode(void *c) { return initialise(); }
int fmi3GetFloat64(void *c, unsigned *at, size_t n, double *to, size_t m) { return get(at, n, to); }
int fmi3SetFloat64(void *c, unsigned *at, size_t n, double *from, size_t m) { return set(at, n, from); }
int fmi3SetInt32(void *c, unsigned *at, size_t n, int *from, size_t m) { v[*at] = *from; return 0; }
int fmi3SetBoolean(void *c, unsigned *at, size_t n, bool *from, size_t m) { v[*at] = *from; return 0; }
int fmi3DoStep(void *c, double t, double h, bool a, bool *event, bool *end, bool *early, double *reached) {
  if (t < v[FAIL_AT]) return step(t, h), 0;
  ((void (*)(void *, int, char *, char *))logger)(0, 3, "error", "the pipe has burst");
  *end = !v[STATUS];
  return v[STATUS];
}
int fmi3Terminate(void *c) { return 0; }
void fmi3FreeInstance(void *c) {}
#endif
"""


def write_fmu(path, version=3, edit=lambda description: description, binary=None):
    """`edit` changes the text of its description, and `binary` replaces its code."""
    import fmpy

    folder = fmpy.platform if version == 2 else fmpy.platform_tuple
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("modelDescription.xml", edit(_description(version)))
        archive.writestr(f"binaries/{folder}/tiny{fmpy.sharedLibraryExtension}", binary or _compiled(version))
    return path


def _description(version):
    lines = []
    for reference, (name, causality, unit, start) in enumerate([*VARIABLES, ("status", "parameter", None, 3)]):
        common = f'name="{name}" valueReference="{reference}" causality="{causality}"'
        common += ' variability="fixed"' * (causality == "parameter")
        typed = f' unit="{unit}"' * bool(unit) + f' start="{start}"' * (start is not None)
        typed += f' min="0" max="{FULL_KW}"' * name.startswith("QHea")
        if version == 2:
            lines.append(
                f"<ScalarVariable {common}><{'Integer' if name == 'status' else 'Real'}{typed}/></ScalarVariable>"
            )
        else:
            lines.append(f"<{'Int32' if name == 'status' else 'Float64'} {common}{typed}/>")
    token = "guid" if version == 2 else "instantiationToken"
    return f"""<fmiModelDescription fmiVersion="{version}.0" modelName="tiny" {token}="1">
        <CoSimulation modelIdentifier="tiny" canHandleVariableCommunicationStepSize="true"/>
        <UnitDefinitions><Unit name="deciwatt"><BaseUnit kg="1" m="2" s="-3" factor="0.1"/></Unit></UnitDefinitions>
        <ModelVariables>{"".join(lines)}</ModelVariables><ModelStructure/></fmiModelDescription>"""


@cache
def _compiled(version):
    starts = ",".join(str(start or 0) for *_, start in VARIABLES) + ",3,1"
    figures = {"CAPACITY": CAPACITY, "LOSS": LOSS, "APERTURE": APERTURE, "FULL_KW": FULL_KW}
    macros = [f"-D{name}={value}" for name, value in (figures | {"VERSION": version, "STARTS": starts}).items()]
    # The standard wants every function to be there, and FMPy has a method for each.
    slave = getattr(import_module(f"fmpy.fmi{version}"), f"FMU{version}Slave")
    unused = [name for name in dir(slave) if name.startswith(f"fmi{version}") and f"{name}(" not in SOURCE]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "tiny.c").write_text(SOURCE + "".join(f"int {name}(void) {{ return 3; }}\n" for name in unused))
        subprocess.run(["cc", "-shared", "-fPIC", *macros, "tiny.c", "-o", "tiny", "-lm"], cwd=folder, check=True)
        return Path(folder, "tiny").read_bytes()
