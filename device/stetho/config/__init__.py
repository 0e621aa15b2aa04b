"""The settings, and the file that they come from."""

from stetho.config.file import SettingsError, installed_file, load_settings
from stetho.config.settings import Deletion, Settings

__all__ = ["Deletion", "Settings", "SettingsError", "installed_file", "load_settings"]
