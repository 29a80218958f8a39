"""PeanoSampler beside Optuna's own samplers, through real studies."""
