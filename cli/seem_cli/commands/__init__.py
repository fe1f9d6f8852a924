"""What each `seem` command does."""
