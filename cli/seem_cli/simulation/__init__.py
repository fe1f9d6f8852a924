"""The work of `seem simulate`, which joins the sandbox's synthetic market to the engine."""
