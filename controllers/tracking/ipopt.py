"""IPOPT, set to be quiet, to report a failure and not raise it, and to start from the last solution."""

import casadi as ca

_SOLVER = {
    "print_time": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    "error_on_fail": False,
    "ipopt": {
        "print_level": 0,
        "sb": "yes",
        "tol": 1e-6,
        "max_iter": 200,
        "mu_init": 1e-4,
        "warm_start_init_point": "yes",
        "warm_start_bound_push": 1e-6,
        "warm_start_mult_bound_push": 1e-6,
    },
}


def ipopt(name: str, problem: dict[str, ca.SX]) -> ca.Function:
    return ca.nlpsol(name, "ipopt", problem, _SOLVER)
