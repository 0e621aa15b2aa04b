"""Whether the power is about to fail, which is the main danger to the card."""

from contextlib import suppress
from pathlib import Path

SENSORS = Path("/sys/class/hwmon")
BATTERIES = Path("/sys/class/power_supply")
LOW_PERCENT = 15


class Supply:
    """Finds the sensors once, so that each reading is cheap."""

    def __init__(self, sensors: Path = SENSORS, batteries: Path = BATTERIES) -> None:
        found = [path for path in sensors.glob("hwmon*") if _read(path / "name") == "rpi_volt"]
        self._alarm = found[0] / "in0_lcrit_alarm" if found else None
        # A mouse's or a headset's battery has the scope "Device".
        self._batteries = [
            path
            for path in batteries.glob("*")
            if _read(path / "type") == "Battery" and _read(path / "scope") != "Device"
        ]

    def under_voltage(self) -> bool | None:
        """In the last seconds. None without a Raspberry Pi's sensor."""
        alarm = _read(self._alarm) if self._alarm else ""
        return alarm != "0" if alarm else None

    def battery_low(self) -> bool:
        """Only a battery that has a kernel driver is seen, as on some UPS boards."""
        for battery in self._batteries:
            percent = _read(battery / "capacity")
            nearly_empty = percent.isdecimal() and int(percent) <= LOW_PERCENT
            if nearly_empty and _read(battery / "status") == "Discharging":
                return True
        return False


def _read(path: Path) -> str:
    with suppress(OSError):
        return path.read_text(errors="replace").strip()
    return ""
