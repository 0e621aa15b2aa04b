import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2] / "device/image"))  # stetho_image is in no wheel
