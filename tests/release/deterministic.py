"""The deterministic cases, and the commands whose tables are recorded.

Add cases freely, but never change or remove one that a record names. All the potentials and media
are smooth, so the walks follow the paper's jump rule.
"""

import dtrw

TIMES = [0.3, 1.5]
TOLERANCE = 1e-6
"""This is the tolerance that ``adaptive`` is given."""

_STEPPING = ("fd", "fd-direct", "adaptive")
_STEADY = ("contour", *_STEPPING)
_PLAIN = ("subordination", *_STEADY)
_SQUARE = {"dx": 0.4, "domain": [(-1, 1), (-1, 1)], "initial": (0.2, -0.3)}

_PROBLEMS = {
    "reflecting": ({"initial": 0.13}, ("analytic", *_PLAIN)),
    "absorbing": ({"boundary": "absorbing"}, ("analytic", *_PLAIN)),
    "periodic": ({"boundary": "periodic", "initial": 0.5}, ("analytic", "contour", "fd")),
    "unbounded": ({"boundary": "free", "dx": 0.4}, ("analytic", "contour", "adaptive")),
    "Dirichlet": ({"boundary": ({"value": 1}, "absorbing")}, _STEADY),
    "time-dependent Dirichlet": ({"boundary": ({"value": "1 - exp(-t)"}, "reflecting")}, _STEPPING),
    "prescribed flux": ({"boundary": ({"flux": 0.5}, "reflecting")}, _STEADY),
    "Robin": ({"boundary": ("reflecting", {"leak": 0.3})}, _PLAIN),
    "self-jumps and bias": ({"r": 0.6, "p_right": 0.55}, ("contour", "fd")),
    "ordinary diffusion": ({"alpha": 1, "sigma": 0.5}, ("contour", "fd", "adaptive")),
    "drift": ({"drift": 0.3, "boundary": "periodic", "initial": "2 + cos(pi*x)"}, _PLAIN),
    "potential": ({"potential": "2*x^2", "initial": 0.5}, _PLAIN),
    "time-dependent potential": ({"potential": "x*sin(3*t)"}, _STEPPING),
    "source": ({"source": "1 + x", "boundary": "absorbing"}, _STEADY),
    "time-dependent source": ({"source": "c*exp(-t)", "parameters": {"c": 2}}, _STEPPING),
    "decay": ({"decay": "1 + x/2"}, _STEADY),
    "traps": ({"diffusivity": "0.1 + 0.04*x", "medium": "traps"}, ("contour", "fd", "adaptive")),
    "barriers": ({"diffusivity": "0.1 + 0.04*x", "medium": "barriers"}, ("contour", "adaptive")),
    "varying alpha": ({"alpha": "0.7 + 0.1*x"}, _STEADY),
    "tempering": ({"tempering": 2}, ("contour", "fd", "adaptive")),
    "age": ({"age": 0.5}, ("contour", "fd", "adaptive")),
    "tabulated waits": ({"alpha": 1, "waiting": [0, 0.5, 0, 0.5]}, ("contour", "fd-direct")),
    "2-D": (_SQUARE | {"boundary": [("absorbing", "reflecting"), ("periodic",) * 2]}, _PLAIN),
    "2-D potential": (_SQUARE | {"potential": "x*y"}, ("contour", "fd", "adaptive")),
    "logistic": ({"concentration": "0.3 + 0.2*cos(pi*x)", "source": "u", "decay": "u"}, _STEPPING),
}
_SPECIES = {
    "a": {"alpha": 0.6, "concentration": "1 + cos(pi*x)", "decay": "b", "source": 0.2},
    "b": {"alpha": 0.8, "concentration": 0.5, "decay": 1, "source": "a*b"},
}

CASES = [f"{name}: {method}" for name, (_, methods) in _PROBLEMS.items() for method in methods]
CASES += [f"two species: {method}" for method in _STEPPING]


def _problem(arguments):
    return dtrw.Problem(**{"alpha": 0.7, "dx": 0.125} | arguments)


def solution(case):
    """Solve one of the ``CASES``, and return its arrays by name. Their first index is the time."""
    name, method = case.split(": ")
    options = {"method": method, "check": False}
    options |= {"tolerance": TOLERANCE} if method == "adaptive" else {}
    if name == "two species":
        system = dtrw.System(**{species: _problem(own) for species, own in _SPECIES.items()})
        found = dtrw.solve(system, TIMES, **options)
        densities = {species: [each[species].density for each in found] for species in _SPECIES}
        return {"t": [each.t for each in found], **densities}
    found = dtrw.solve(_problem(_PROBLEMS[name][0]), TIMES, **options)
    names = ("t", "density", "amount", "released")
    arrays = {name: [getattr(each, name) for each in found] for name in names}
    return arrays | {"outermost sites": [[x[[0, -1]] for x in each.axes] for each in found]}


_LIMITS = "--max-seconds 100 --max-memory 1"
COMMANDS = {
    "mc": "solve --alpha 1 --t 0.5 1 --diffusivity 0.2 --dx 0.25 --domain -1 1 0 1 --r 0.9 "
    "--p-right 0.55 --sigma 0.8 --boundary absorbing reflecting periodic periodic "
    "--initial 0.1 0.5 --drift 0.1 -0.1 --potential x^2 --method mc --paths 100 --seed 1 "
    f"--threads 1 {_LIMITS}",
    "outflow": "solve --alpha 0.6 --t 1 2 --dx 0.1 --boundary value=1 leak=0.3 --concentration 0.5 "
    "--source c --decay k --parameters c=2 k=0.3 --diffusivity 0.1+0.02*x --medium barriers "
    "--method contour --observable outflow",
    "places": "solve --alpha 0.7 --t 1 2 --dx 0.1 --tempering 0.5 --age 0.2 --method adaptive "
    "--tolerance 1e-10 --places 0 0.5",
    "waits": "solve --alpha 1 --t 1 --dx 0.1 --waiting 0 0.5 0 0.5 --method fd-direct",
}
"""Each of these commands writes a table when it is given ``--output``."""
