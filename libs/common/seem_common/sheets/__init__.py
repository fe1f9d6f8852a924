"""Spreadsheets as people save them. What could mean two things is refused, with its row and column."""
