"""Many runs at once: sweeps, convergence, calibration, optimisation, verification."""
