"""What reporting stores of the other services' events."""
