"""The log on the SD card."""
