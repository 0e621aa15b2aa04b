"""What has been heard of one patient. Results are only ever added."""

from dataclasses import dataclass, field

from stetho.exam.effects import Receipt
from stetho.exam.verdict import Conclusion, conclude
from stetho.result import Result, Sign, Site
from stetho_bridge import Mark, Note

MOST_TRIES = 3  # at one site, before a clinician should listen


@dataclass(eq=False, slots=True)
class Patient:
    sites: tuple[Site, ...]  # as planned
    results: list[Result] = field(default_factory=list)
    earlier_signs: tuple[Sign, ...] = ()  # that the exam was referred for before a restart
    code: str | None = None
    notes: frozenset[Note] = frozenset()  # what went wrong in saving any site
    unsaved: int = 0  # recordings on their way to the card

    def add(self, result: Result) -> None:
        self.results.append(result)
        self.unsaved += 1

    def on_receipt(self, receipt: Receipt) -> None:
        self.unsaved -= 1
        self.code = receipt.code or self.code
        self.notes |= receipt.notes

    @property
    def has_referring_site(self) -> bool:
        return bool(self.earlier_signs) or any(r.verdict == "refer" for r in self.results)

    @property
    def to_do(self) -> list[Site]:
        return [site for site in self.sites if self.mark(site) is Mark.MISSING]

    def mark(self, site: Site) -> Mark:
        verdicts = [result.verdict for result in self.results if result.site == site]
        if "refer" in verdicts:
            return Mark.REFER
        if "no_finding" in verdicts:
            return Mark.DONE
        return Mark.UNCLEAR if len(verdicts) >= MOST_TRIES else Mark.MISSING

    def marks(self) -> dict[str, Mark]:
        return {site: self.mark(site) for site in self.sites}

    def counted(self) -> list[Result]:
        """What the verdict rests on: all that was judged, or else a site's last try."""
        counted: list[Result] = []
        for site in dict.fromkeys((*self.sites, *(result.site for result in self.results))):
            tries = [result for result in self.results if result.site == site]
            counted += [result for result in tries if result.verdict != "retry"] or tries[-1:]
        return counted

    def conclusion(self) -> Conclusion:
        return conclude(self.counted(), self.sites, earlier_signs=self.earlier_signs)
