"""Fitting a bundle to one clinic's recordings."""
