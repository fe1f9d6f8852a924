"""e-Tags: their messages, the calls to the tag authority, and its calls to us."""
