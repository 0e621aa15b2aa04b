"""Sound from the microphone, through a child process and a ring buffer."""
