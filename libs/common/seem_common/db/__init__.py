"""A service's store: connections, column types, inserts, paging by key, and migrations."""
