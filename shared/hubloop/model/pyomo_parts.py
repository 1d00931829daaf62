"""The parts of Pyomo that are used, imported without the parts of scipy that are not.

Pyomo imports `scipy.stats` and `scipy.spatial` whenever scipy is there, which takes longer than a small plan does.
Placeholders answer those two imports. They are gone again at once, so whoever needs the real modules gets them.
"""

import sys
from types import ModuleType

import scipy.sparse  # noqa: F401

_placeholders = {name: ModuleType(name) for name in ("scipy.stats", "scipy.spatial") if name not in sys.modules}
sys.modules.update(_placeholders)
try:
    import pyomo.common.dependencies  # noqa: F401
finally:
    for _name in _placeholders:
        del sys.modules[_name]

from pyomo.core import ConcreteModel, Constraint, Objective, Var, quicksum  # noqa: E402
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler  # noqa: E402

__all__ = ["ConcreteModel", "Constraint", "LinearStandardFormCompiler", "Objective", "Var", "quicksum"]
