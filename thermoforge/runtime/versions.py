"""The versions of the packages on which a result's numbers depend."""

import contextlib
import functools
import platform
from collections.abc import Mapping
from importlib import metadata

_LIBRARIES = (
    "cantera", "fipy", "gmsh", "matplotlib", "meshio", "numba", "numpy", "pint", "scikit-fem",
    "scipy", "shapely", "sympy", "xarray",
)  # fmt: skip


@functools.cache
def installed_versions() -> Mapping[str, str]:
    """By name, with Python's own. No library is imported for it."""
    from thermoforge import __version__

    versions = {"thermoforge": __version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):  # conda's gmsh has no metadata
            versions[name] = metadata.version(name)
    return versions
