"""A nonlinear MPC for the gas piston in do-mpc, from the twin's export."""

import do_mpc
import numpy as np

import twin

dyn, target = twin.load("piston").to_casadi(), 0.50

model = do_mpc.model.Model("continuous")
x, force = model.set_variable("_x", "x", (4, 1)), model.set_variable("_u", "force")
model.set_rhs("x", dyn.rhs(x, force, dyn.d0))
model.setup()

mpc = do_mpc.controller.MPC(model)
mpc.set_param(n_horizon=30, t_step=dyn.dt)
mpc.settings.supress_ipopt_output()
miss = 1e3 * (model.x["x", 2] - target) ** 2 + model.x["x", 3] ** 2  # the states are S, V, q, p
mpc.set_objective(mterm=miss, lterm=miss)
mpc.set_rterm(force=0.01)
mpc.bounds["lower", "_u", "force"], mpc.bounds["upper", "_u", "force"] = dyn.u_min, dyn.u_max
mpc.scaling["_x", "x"] = dyn.x_max - dyn.x_min
mpc.setup()

state = mpc.x0 = dyn.x0
mpc.set_initial_guess()
for _ in range(60):
    state = np.ravel(dyn.step(state, mpc.make_step(state), dyn.d0).full())
print(f"After 3 s the piston is at {state[2]:.4f} m, for a target of {target} m")
