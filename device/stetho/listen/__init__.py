"""From beats to placements of the chest piece."""
