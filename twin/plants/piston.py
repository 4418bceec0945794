"""The paper's gas piston (its section 3.2 and appendices A and C), and the control task that is set on it.

The states are the gas's entropy S and volume V, and the piston's position q and momentum p.
"""

import numpy as np
from numpy.typing import ArrayLike

from twin.core.arrays import Array
from twin.iph import Irreversible, Port, System
from twin.models.saved import Provenance
from twin.models.system_content import Range, SystemContent
from twin.models.system_model import SystemModel

MASS_KG = 5.0
AREA_M2 = 0.033
FRICTION_N_S_PER_M = 1.0
SPRING_N_PER_M = 10.0
PAPER_START = (0.0, 0.001, 0.3, 0.0)
PAPER_TEMPERATURE_K = 290.0
PAPER_STEP_S = 0.01
# The paper does not say how much gas there is. Our choice: a diatomic ideal gas, at 1 kPa in that state.
PRESSURE_PA = 1000.0
R_OVER_CV = 0.4

# The task: from rest, move the piston to a target and hold it. Left alone it rings for about 40 s.
CONTROL_PERIOD_S = 0.05
EPISODE_STEPS = 200
FORCE_LIMIT_N = 5.0
TARGET_RANGE_M = (0.40, 0.52)
START_ENTROPY_RANGE_J_PER_K = (0.0, 0.004)

# Where the task is set, and so where a twin must be right. It holds the paper's run too.
ENTROPY_RANGE_J_PER_K = (-0.001, 0.010)
POSITION_RANGE_M = (0.295, 0.80)
MOMENTUM_LIMIT_N_S = 4.5


def piston_system() -> System:
    """The true equations."""
    _, volume, _, _ = PAPER_START
    gas_energy = PRESSURE_PA * volume / R_OVER_CV
    return System(
        states=("S", "V", "q", "p"),
        entropy=("S",),
        inputs=("force",),
        energy=(f"U0 * exp(S / C) * (V0 / V)**{R_OVER_CV}", "K * q**2 / 2", "p**2 / (2 * m)"),
        reversible=(("V", "p", "alpha"), ("q", "p", 1)),
        irreversible=(Irreversible(J=(("S", "p", "1"),), gamma="mu / dH_dS"),),
        ports=(Port(input="force", g={"p": "1"}),),
        parameters={
            "U0": gas_energy,
            "C": gas_energy / PAPER_TEMPERATURE_K,
            "V0": volume,
            "K": SPRING_N_PER_M,
            "m": MASS_KG,
            "alpha": AREA_M2,
            "mu": FRICTION_N_S_PER_M,
        },
    )


def true_piston() -> SystemModel:
    """The plant "piston-reference": the true equations, stepped at the control period."""
    low = piston_state(POSITION_RANGE_M[0], ENTROPY_RANGE_J_PER_K[0], -MOMENTUM_LIMIT_N_S)
    high = piston_state(POSITION_RANGE_M[1], ENTROPY_RANGE_J_PER_K[1], MOMENTUM_LIMIT_N_S)
    system = piston_system()
    ranges = {
        name: Range(low=a, high=b, typical=typical)
        for name, a, b, typical in zip(system.states, low, high, piston_state(), strict=True)
    }
    ranges["force"] = Range(low=-FORCE_LIMIT_N, high=FORCE_LIMIT_N, typical=0.0)
    model = SystemModel(SystemContent(system=system, dt=CONTROL_PERIOD_S, ranges=ranges, substeps=4))
    model.provenance = Provenance(source="The gas piston's true equations")
    return model


def piston_state(position_m: ArrayLike = 0.43, entropy: ArrayLike = 0.002, momentum: ArrayLike = 0.0) -> Array:
    """The state, or a batch of them, whose volume goes with the position: V − αq never changes."""
    _, volume, position, _ = PAPER_START
    volumes = volume + AREA_M2 * (np.asarray(position_m, dtype=float) - position)
    return np.stack(np.broadcast_arrays(entropy, volumes, position_m, momentum), axis=-1)


def holding_force(start: ArrayLike, target_m: float) -> float:
    """The constant force, in N, under which the true piston comes to rest at the target.

    The swing on the way there warms the gas, so the force follows from the first law and the balance of
    forces together: U = H(start) + F·travel − K·target²/2 and F = K·target − α·P, where P·V = U·R/cv.
    """
    start = np.asarray(start, dtype=float)
    push_per_joule = AREA_M2 * R_OVER_CV / piston_state(target_m)[1]
    unforced_gas_energy = true_piston().energy(start) - SPRING_N_PER_M * target_m**2 / 2
    force = SPRING_N_PER_M * target_m - push_per_joule * unforced_gas_energy
    return float(force / (1 + push_per_joule * (target_m - start[2])))
