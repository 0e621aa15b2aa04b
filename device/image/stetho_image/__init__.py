"""What the card image does at each start, before the service. It is not part of the wheel."""
