"""The physical world, in local metres: radio, airspace and ground."""
