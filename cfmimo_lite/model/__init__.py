"""The system model: propagation, pilots, estimation, SINR and filters."""
