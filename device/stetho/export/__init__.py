"""Copies of the log for other programs: CSV, FHIR and USB sticks."""
