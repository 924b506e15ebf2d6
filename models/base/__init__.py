"""What everything else stands on: array types, errors, whole files and compiled kernels."""
