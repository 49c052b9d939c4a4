"""Many runs at once: sweeps, capacity, tuning and the paper's figures."""
