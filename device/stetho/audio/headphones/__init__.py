"""Sound to the headphones."""
