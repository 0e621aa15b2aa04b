"""Converts sound to the pipeline's samples. Its sources and sinks are in the packages below."""
