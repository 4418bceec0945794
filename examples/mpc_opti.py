"""An economic MPC for the apartment in plain `casadi.Opti`, from the twin's export."""

import casadi as ca
import numpy as np
import pandas as pd

import twin

model = twin.load("apartment")
dyn, zones, steps = model.to_casadi(), len(model.zones), 96

index = pd.date_range("2020-01-13", periods=steps, freq="15min", tz="Europe/Zurich")
d = model.forcing(index)(temp_air_c=np.full(steps, -5.0), ghi=np.zeros(steps))  # a cold, dark day
price = np.where((index.hour >= 6) & (index.hour < 22), 0.30, 0.15)

opti = ca.Opti()
x = opti.variable(len(dyn.states), steps + 1)
kw = opti.variable(len(dyn.inputs), steps)
cold = opti.variable(zones, steps)
opti.subject_to(x[:, 0] == dyn.x0)
opti.subject_to(x[:, 1:] == dyn.step.map(steps)(x[:, :-1], 1e3 * kw, d.T))
opti.subject_to(opti.bounded(dyn.u_min / 1e3, kw, dyn.u_max / 1e3))
opti.subject_to(ca.vec(x[:zones, 1:] + cold) >= 273.15 + 21)
opti.subject_to(ca.vec(cold) >= 0)
kwh = np.sign(dyn.u_max + dyn.u_min)[None] @ kw * dyn.dt / 3600  # cooling is negative, and consumes too
opti.minimize(kwh @ price + ca.sum1(ca.vec(cold)))
opti.solver("ipopt", {"print_time": False, "expand": True}, {"print_level": 0, "sb": "yes"})
plan = opti.solve()

temperatures, energy = plan.value(x)[:zones] - 273.15, plan.value(kwh)
print(f"{energy.sum():.1f} kWh, {energy[price < 0.2].sum() / energy.sum():.0%} of it at night")
print(f"The rooms stay between {temperatures.min():.1f} and {temperatures.max():.1f} °C")
