"""A run never passes by accident, and never loses or misdates work."""

import json
import sys
import warnings
from types import ModuleType
from xml.etree import ElementTree

import pytest

import twin.scenarios
from twin import InputError
from twin.core.errors import FallbackWarning
from twin.scenarios.format import Limit
from twin.scenarios.result import checked

HEAD = 'model = "apartment"\nstart = 2020-01-13T00:00:00\nduration = "3h"\nwarmup = "0d"\noptimum = false\n'
OWN = '[controllers.own]\ntype = "python"\nfactory = "own.py:make"\n'


def steady(name, watts=500):
    return f'[controllers.{name}]\ntype = "schedule"\npower_w = {watts}\n'


def acting(expression):
    return f"import signal, sys, numpy as np\ndef make(model):\n    return lambda situation: {expression}\n"


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes a file. Reports are made without their plots, which take the most time."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("twin.scenarios.building.scenario.BuildingScenario.figures", lambda *_: {})

    def written(name, text):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return written


def names(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.mark.parametrize(
    ("act", "code", "message"),
    [
        ("sys.exit(0)", 2, "controllers.own, at 2020-01-13 00:00: it called sys.exit(0) (own.py, line 3)"),
        ("np.linalg.inv(np.zeros((2, 2)))", 2, "LinAlgError: Singular matrix (own.py, line 3)"),
        ("0 * situation.measured", 2, "at 2020-01-13 02:00: its command for 'room_273' is nan"),
        ("signal.raise_signal(signal.SIGINT)", 130, ""),
        ("signal.raise_signal(signal.SIGTERM)", 143, ""),
    ],
)
def test_a_controller_that_stops_is_named_and_the_others_are_kept(act, code, message, write, cli, tmp_path):
    write("own.py", acting(act))
    rest = '[[faults]]\ntype = "sensor-dropout"\nzone = "room_273"\nfrom = "2h"\n[expect.own]\ncost = { min = 0 }\n'
    rest += '[expect.before]\ncost = { max = 9, relative_to = "own" }\nenergy_kwh = { max = 99 }\n'
    path = write("case.toml", HEAD + steady("before") + OWN + steady("after") + rest)
    given, out, err = cli("run", path, "-o", "out", "--junit", "junit.xml")
    finished = ["before", "after"] if code == 2 else ["before"]
    assert given == code
    assert message in err
    assert (out.count("FAIL "), out.count("pass "), out.count("INCOMPLETE")) == (2, 1, 1)
    assert list(json.loads((tmp_path / "out/kpis.json").read_text())) == finished
    assert names(tmp_path / "out") == sorted([*(f"{name}.csv" for name in finished), "kpis.json", "report.html"])
    report = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "Incomplete" in report
    assert "Passed" not in report
    assert len(ElementTree.parse(tmp_path / "junit.xml").findall(".//error")) == 3 - len(finished)


def test_an_exit_from_anywhere_in_a_controller_is_no_pass(write, cli):
    counting = "    @property\n    def solver_failures(self): raise SystemExit(0)\n"
    write("own.py", f"class Own:\n    def act(self, _): return [0.0] * 3\n{counting}def make(model): return Own()")
    code, _, err = cli("run", write("case.toml", HEAD + OWN))
    assert code == 2
    assert "sys.exit(0)" in err


def test_a_controller_keeps_its_working_folder_to_itself(write, cli, tmp_path):
    write("parts/watts.txt", "200")
    write("own.py", "import os; os.chdir('parts')\n" + acting("[float(np.loadtxt('watts.txt'))] * 3"))
    write("case.toml", HEAD + OWN)
    assert cli("run", "case.toml", "-o", "out")[0] == 0
    assert json.loads((tmp_path / "out/kpis.json").read_text())["own"]["energy_kwh"] == pytest.approx(1.8)


def test_a_lack_of_memory_is_a_message(write, cli, monkeypatch):
    monkeypatch.setattr("twin.scenarios.running.attempt", lambda *_: bytearray(2**62))
    code, _, err = cli("run", "winter")
    assert code == 2
    assert "the memory ran out" in err


def test_python_gets_the_error_after_the_files_are_written(write, tmp_path):
    write("own.py", acting("1 / 0"))
    twin.scenarios.run(write("case.toml", HEAD + steady("own") + "[expect.own]\ncost = { min = 0 }"), output="out")
    with pytest.raises(InputError, match="ZeroDivisionError"):
        twin.scenarios.run(write("case.toml", HEAD + OWN), output="out")
    assert names(tmp_path / "out") == ["kpis.json", "report.html"]
    assert "Passed" not in (tmp_path / "out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("kpi", "value", "reference", "limit", "passes"),
    [
        ("cost", -0.276, -0.3, {"max": 0.9}, False),
        ("cost", -0.32, -0.3, {"max": 0.9}, False),
        ("cost", -0.34, -0.3, {"max": 0.9}, True),
        ("cost", -0.28, -0.3, {"max": 1.1}, True),
        ("cost", -0.32, -0.3, {"min": 1.1}, False),
        ("cost", 0.26, 0.3, {"max": 0.9}, True),
        ("gap_percent", None, 1.0, {"min": 1}, False),
        ("gap_percent", 1.0, None, {"max": 1}, False),
        ("settling_s", 1.0, None, {"max": 1}, True),
        ("settling_s", None, None, {"max": 1}, False),
    ],
)
def test_a_relative_limit_means_the_same_for_any_sign(kpi, value, reference, limit, passes):
    (check,) = checked({"b": {kpi: Limit(relative_to="a", **limit)}}, {"a": {kpi: reference}, "b": {kpi: value}})
    assert check.passed == passes


@pytest.mark.parametrize(
    "code",
    [
        "import helper\n" + acting("[helper.W] * 3"),
        acting("[__import__('helper').W] * 3"),
        "from parts import inner\n" + acting("[inner.W] * 3"),
        "import sys\nsys.path.append(__file__[:-6] + 'parts')\nimport inner\n" + acting("[inner.W] * 3"),
    ],
    ids=["at once", "later", "package", "own path"],
)
def test_each_controller_imports_its_own_neighbours_afresh(code, write):
    def energy(folder, watts):
        for name in ("helper.py", "parts/inner.py"):
            write(f"{folder}/{name}", f"W = {watts}")
        write(f"{folder}/own.py", code)
        return twin.scenarios.run(write(f"{folder}/case.toml", HEAD + OWN)).kpis["own"]["energy_kwh"]

    paths = list(sys.path)
    assert [energy("a", 100), energy("b", 200), energy("b", 300)] == pytest.approx([0.9, 1.8, 2.7])
    assert sys.path == paths
    assert not {"helper", "parts", "inner"} & sys.modules.keys()


def test_a_module_of_the_caller_does_not_stand_in_for_a_neighbour(write, monkeypatch):
    from importlib.util import spec_from_file_location

    theirs = ModuleType("helper")
    theirs.__spec__, theirs.W = spec_from_file_location("helper", write("other/helper.py", "")), 1
    monkeypatch.setitem(sys.modules, "helper", theirs)
    write("helper.py", "W = 100")
    write("own.py", "import helper\n" + acting("[helper.W] * 3"))
    assert twin.scenarios.run(write("case.toml", HEAD + OWN)).kpis["own"]["energy_kwh"] == pytest.approx(0.9)
    assert sys.modules["helper"] is theirs


@pytest.mark.parametrize(
    ("controller", "options", "message"),
    [
        ("plan", ["-o", "."], "is an input"),
        ("other", ["--junit", "case.toml"], "is an input"),
        ("other", ["-o", "out", "--junit", "out/kpis.json"], "two results"),
        ("notes", ["-o", "."], "no run wrote"),
    ],
)
def test_no_result_replaces_a_file_of_the_user(controller, options, message, write, cli, tmp_path):
    write("plan.csv", "time,power\n" + "".join(f"2020-01-13 0{hour}:00,10{hour}\n" for hour in range(5)))
    write("notes.csv", "mine")
    write("case.toml", HEAD + steady(controller, '{ file = "plan.csv", column = "power" }'))
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    code, _, err = cli("run", "case.toml", *options)
    assert code == 2
    assert message in err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("command", "name"),
    [("run", "report.html"), ("run", "kpis.json"), *(("sweep", n) for n in ("sweep.csv", "sweep.png", "runs.jsonl"))],
)
def test_nor_one_that_only_has_the_name_of_a_result(command, name, write, cli, tmp_path):
    write(f"out/{name}", '{"mine": 1}')
    code, _, err = cli(command, write("case.toml", HEAD + steady("one")), "-o", "out")
    assert (code, names(tmp_path / "out")) == (2, [name])
    assert "no run wrote" in err


def test_a_second_run_removes_only_what_the_first_wrote(write, cli, tmp_path):
    write("out/mine.csv", "mine")
    cli("run", write("case.toml", HEAD + "".join(map(steady, ['"älter"', "edited", "read"]))), "-o", "out")
    write("out/edited.csv", "with my notes")
    replay = steady("new", '{ file = "out/read.csv", column = "room_272_power_w" }')
    with warnings.catch_warnings(action="always"):
        code, _, err = cli("run", write("case.toml", HEAD + replay), "-o", "out")
    assert code == 0
    assert names(tmp_path / "out") == ["edited.csv", "kpis.json", "mine.csv", "new.csv", "read.csv", "report.html"]
    assert "edited.csv is not from this run" in err


FALLING = """
from twin.controllers import Controller
class Falling(Controller):
    def act(self, situation):
        self._fall_back("the moon is full")
        return [0, 0, 0]
make = lambda model: Falling()
"""


@pytest.mark.parametrize(("ending", "often"), [("()", "in 12 steps"), ("().act", "in steps that it did not count")])
def test_a_fallback_is_told_once_with_its_count_and_reason(ending, often, write, cli, tmp_path):
    write("own.py", FALLING.replace("Falling()", f"Falling{ending}"))
    path = write("case.toml", HEAD + OWN + steady("other"))
    with pytest.warns(FallbackWarning, match=f"own: a fallback acted {often}.*the moon is full") as caught:
        twin.scenarios.run(path)
    assert len(caught) == 1
    for text in (cli("run", path, "-o", "out")[2], (tmp_path / "out/report.html").read_text(encoding="utf-8")):
        assert (text.count(often), text.count("the moon is full")) == (1, 1)


def test_ctrl_c_in_the_comparison_loses_no_run(write, cli, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("twin.scenarios.building.scenario.BuildingScenario.compare", interrupt)
    assert cli("run", write("case.toml", HEAD + steady("one")), "-o", "out")[0] == 130
    assert names(tmp_path / "out") == ["kpis.json", "one.csv", "report.html"]
