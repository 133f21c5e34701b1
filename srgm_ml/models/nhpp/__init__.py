"""Growth models under which faults are found as a non-homogeneous Poisson process (NHPP)."""
