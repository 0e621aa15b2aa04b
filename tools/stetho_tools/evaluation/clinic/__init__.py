"""A simulated clinic: real recordings, spliced into mornings and played through the daemon."""
