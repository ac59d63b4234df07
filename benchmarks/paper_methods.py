"""The tensor-grid paper's methods as choices of topology, solver and rank, and the figures it reports."""

from dataclasses import replace

from tnet.solvers import ALS, APG, Nuclear, PMac

# name: (topology, where "grid" stands for the experiment's own grid; the default solver; the printed one)
METHODS = {
    "ALS-TG": ("grid", ALS(), ALS.as_printed()),
    "PMac-TG": ("grid", PMac(), PMac.as_printed()),
    "A-PMac-TG": ("grid", PMac(), PMac.as_printed()),
    "TR-ALS": ("tr", ALS(), ALS.as_printed("svd")),
    "TT-ALS": ("tt", ALS(), ALS.as_printed("svd")),
    "Tucker-ALS": ("tucker", ALS(), ALS.as_printed("svd")),
    "TMac-TT": ("tt", PMac(), PMac.as_printed()),
    "HaLRTC": ("tucker", Nuclear(), Nuclear(100, 1e-8, "zero")),
    "CP-APG": ("cp", APG(), APG(100, 1e-8, ridge=0)),
    "LRMC": ("tt", Nuclear(), Nuclear(100, 1e-8, "zero")),
}

# For each data set and method, the paper's RE at each rank (Huang, Liu and Zhu).
REPORTED = {
    "house": {
        "ALS-TG": {5: 0.111},
        "PMac-TG": {18: 0.062},
        "A-PMac-TG": {"spectral": 0.070},
        "TR-ALS": {10: 0.098},
        "TMac-TT": {18: 0.075},
        "HaLRTC": {None: 0.126},
        "CP-APG": {20: 0.131},
        "LRMC": {None: 0.065},
    },
    "jasper": {
        "ALS-TG": {4: 0.160, 5: 0.129, 6: 0.103},
        "PMac-TG": {30: 0.053, 40: 0.051, 50: 0.067},
        "A-PMac-TG": {"spectral": 0.075},
        "TR-ALS": {4: 0.215, 8: 0.123, 12: 0.082},
        "TMac-TT": {30: 0.062, 40: 0.079, 50: 0.104},
        "HaLRTC": {None: 0.836},
        "CP-APG": {10: 0.949, 20: 0.351, 30: 0.351},
        "LRMC": {None: 0.806},
    },
    "explosion": {
        "ALS-TG": {3: 0.288, 4: 0.253, 5: 0.210},
        "PMac-TG": {30: 0.153, 40: 0.139, 50: 0.146},
        "A-PMac-TG": {"spectral": 0.169},
        "TR-ALS": {5: 0.285, 10: 0.187, 15: 0.153},
        "TMac-TT": {30: 0.150, 40: 0.145, 50: 0.153},
        "HaLRTC": {None: 0.924},
        "CP-APG": {10: 0.949, 20: 0.659, 30: 0.949},
        "LRMC": {None: 0.185},
    },
}


def solver_of(method, variant, quick):
    solver = METHODS[method][1 if variant == "default" else 2]
    return replace(solver, iterations=2) if quick else solver
