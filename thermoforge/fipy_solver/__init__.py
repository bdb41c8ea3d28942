"""``solver="fipy"``: conduction by FiPy's own terms, on cells. It checks the solvers on nodes."""
