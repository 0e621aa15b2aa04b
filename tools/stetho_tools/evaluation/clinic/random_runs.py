"""Random steps in a silent clinic. Ten thousand runs take under a minute."""

import random
from collections.abc import Callable

from stetho_bridge import Press
from stetho_tools.evaluation.clinic.rules import SITES, RuleBroken
from stetho_tools.evaluation.clinic.silent import SilentClinic

WAITS_S = (0.5, 2.0, 5.0, 25.0, 130.0, 700.0)


def _clear_site(clinic: SilentClinic) -> None:
    clinic.judge("no_finding")
    clinic.lift()


def _repeat_site(clinic: SilentClinic) -> None:
    clinic.judge("refer")
    clinic.press(Press.A_LONG)
    _clear_site(clinic)


def _press_on_without_moving(clinic: SilentClinic) -> None:
    for _ in SITES:
        clinic.judge("no_finding")
        clinic.wait(5.0)
        clinic.press(Press.B)


def _make_steps() -> dict[str, Callable[[SilentClinic], None]]:
    def step(name: str, *values: object) -> Callable[[SilentClinic], None]:
        return lambda clinic: getattr(clinic, name)(*values)

    calls: list[tuple[object, ...]] = [(name,) for name in ("doubt", "talk", "clip", "undress")]
    calls += [("rub_in_the_hand",), ("calm_child",), ("start_on_last_child",)]
    calls += [("end_export",), ("toggle_microphone",)]
    calls += [("judge", verdict) for verdict in ("refer", "no_finding", "retry")]
    calls += [("press", press) for press in Press] + [("press", press, True) for press in Press]
    calls += [("wait", seconds) for seconds in WAITS_S]
    for name in ("place", "lift", "next_child", "answer_save", "restart"):
        calls += [(name, True), (name, False)]
    return {" ".join(map(str, call)): step(str(call[0]), *call[1:]) for call in calls}


STEPS = _make_steps() | {
    "clear a site": _clear_site,
    "repeat a referring site": _repeat_site,
    "press on without moving": _press_on_without_moving,
}
# So that runs get far into exams, and to their ends.
_WEIGHTS = {"clear a site": 18, "press A": 6, "press B": 4, "press A long": 3}
_WEIGHTS |= {"wait 2.0": 5, "answer_save True": 4}
_WEIGHTS |= {"judge no_finding": 3, "lift True": 3, "next_child True": 2}


def random_run(seed: int, length: int = 60) -> str | None:
    """The rule that this run breaks, if it breaks one."""
    rng = random.Random(seed)
    hands_free, guided = rng.choice([(False, True), (False, True), (True, True), (True, False)])
    clinic = SilentClinic(hands_free=hands_free, guided=guided, slow_card=rng.random() < 0.3)
    try:
        for name in rng.choices(list(STEPS), [_WEIGHTS.get(name, 1) for name in STEPS], k=length):
            STEPS[name](clinic)
        clinic.end()
    except RuleBroken as error:
        return str(error)
    return None
