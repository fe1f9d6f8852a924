import seem_compat  # noqa: F401 (it keeps the names of earlier releases working)
