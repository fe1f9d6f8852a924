"""A real Kafka broker, a real PostgreSQL server and every service, as processes on this machine."""
