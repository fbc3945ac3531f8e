"""What a placement means: tables, footprints, warnings and the spoken summary."""
