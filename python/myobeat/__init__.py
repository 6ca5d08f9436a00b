"""From a mesh of the ventricles or the whole heart to a simulated heartbeat.

    import myobeat

    result = myobeat.run("w", preset="human")
    result.results["cavities"]["lv"]["ef_percent"]

Each function calls the myobeat program, which comes with this package. It is research software, not a medical device.
"""

from ._errors import InputError, MyobeatError, MyobeatWarning, SolverError
from ._mesh import Mesh
from ._result import Frame, Result, Sweep
from ._stages import beat, calibrate, ep, export, fibers, flow, load, mesh, prestress, run, sweep

__all__ = [
    "Frame",
    "InputError",
    "Mesh",
    "MyobeatError",
    "MyobeatWarning",
    "Result",
    "SolverError",
    "Sweep",
    "beat",
    "calibrate",
    "ep",
    "export",
    "fibers",
    "flow",
    "load",
    "mesh",
    "prestress",
    "run",
    "sweep",
]
