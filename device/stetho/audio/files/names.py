"""What a sound file's name says of the chest site and the patient."""

import re
from pathlib import Path

from stetho.result import Site

_SITE_CODES: dict[str, Site] = {"av": "AV", "pv": "PV", "tv": "TV", "mv": "MV"}
_SITE_WORDS: dict[str, Site] = {
    "aortic": "AV",
    "pulmonary": "PV",
    "pulmonic": "PV",
    "tricuspid": "TV",
    "mitral": "MV",
}


def site_from_name(name: str | Path) -> Site | None:
    """The chest site that a file's name gives as a word of its own, if it gives just one."""
    words = re.findall(r"[^\W\d_]+", Path(name).stem.lower())
    sites = {_SITE_CODES[word] for word in words if word in _SITE_CODES}
    # Only as the last word: "mitral regurgitation" names a disease, not where it was heard.
    if words and words[-1] in _SITE_WORDS:
        sites.add(_SITE_WORDS[words[-1]])
    return sites.pop() if len(sites) == 1 else None


def patient_from_name(name: str | Path) -> str:
    """What stands before the site in a file's name: 40840_AV_2.wav gives 40840.

    If the site comes first, what follows it. With no site, the whole name less its extension.
    """
    stem = Path(name).stem
    if site := site_from_name(name):
        words = "|".join(word for word, s in (_SITE_CODES | _SITE_WORDS).items() if s == site)
        parts = re.split(rf"(?<![^\W\d_])(?:{words})(?![^\W\d_])", stem, maxsplit=1, flags=re.I)
        return parts[0].strip(" _-.([") or parts[-1].strip(" _-.)]")
    return stem
