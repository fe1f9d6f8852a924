"""A market's figures over some days, and their page. The audit and `seem simulate` both use them."""
