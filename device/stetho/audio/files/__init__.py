"""Finding, naming and decoding sound files."""
