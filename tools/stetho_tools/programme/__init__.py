"""A screening programme: its visits, the register, doctors' answers and what follows from them."""
