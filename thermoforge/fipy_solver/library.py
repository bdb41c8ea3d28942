"""FiPy, with the linear solvers that need only SciPy. It is slow to import."""

import sys
from unittest import mock

with mock.patch.object(sys, "argv", sys.argv[:1]):  # FiPy reads the command line as it loads
    import fipy
    from fipy.meshes.mesh2D import Mesh2D
    from fipy.solvers import scipy as solvers

__all__ = ["Mesh2D", "fipy", "solvers"]
