"""A result as styles, a map, a report or missions. It imports only the core."""
