"""PIQP picks a build by the CPU. Our programs must solve in each, not only in the one that this machine picks."""

import os
import subprocess
import sys

import pytest
from piqp.instruction_set import avx2, avx512f

BUILDS = {"piqp_python": True, "piqp_python_avx2": avx2, "piqp_python_avx512": avx512f}

# Two builds cannot share a process, so each gets its own.
PROGRAM = """
import importlib.util, pathlib, sys
package = importlib.util.module_from_spec(importlib.util.find_spec("piqp"))
sys.modules["piqp"] = package
vars(package).update({k: v for k, v in vars(importlib.import_module("piqp." + sys.argv[1])).items() if k[0] != "_"})

import loops
from twin.controllers.building import solvers
solvers.Simplex = solvers.InteriorPoint  # or HiGHS would hide a failure
cases = [
    {"optimum": True, "duration": "4h"},
    {"model": "house", "duration": "30min"},
    {"grid": {"cap_kw": 1}, "prices": {"peak_per_kw": 1, "events": [{"to": "30min", "value": -0.1}]}, "duration": "1h"},
    {"heat_pump": {"rated_w": 4000, "cop": 4}, "tank": {}, "pv": {"peak_kw": 4}, "duration": "1h", "optimum": True},
    {"controllers": {"mpc": {"objective": "tracking"}}, "duration": "1h"},
]
for keys in cases:
    kpis = loops.outcome(loops.building(**{"controllers": {"mpc": {}}} | keys)).kpis
    assert kpis["solver_failures"] == 0, (keys, kpis)
    assert kpis.get("best_total_cost", 1) is not None
"""


@pytest.mark.parametrize("build", BUILDS)
def test_the_mpc_and_the_optimum_solve(build, root):
    if not BUILDS[build]:
        pytest.skip("this CPU cannot load that build")
    path = {"PYTHONPATH": os.pathsep.join([str(root), str(root / "tests")])}
    done = subprocess.run([sys.executable, "-c", PROGRAM, build], capture_output=True, text=True, env=os.environ | path)
    assert done.returncode == 0, done.stderr
