"""Stand-ins for the providers' OASIS nodes and for the tag authority, on one real HTTP server.

They share no code with the market's clients of them, so that the two cannot agree on a mistake.
"""
