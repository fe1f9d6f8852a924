"""What anyone needs to check the market. It imports nothing else of seem, and `verify.py` also runs by itself."""
