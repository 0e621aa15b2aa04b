"""The checks by name, and the two that only ask another part."""

from collections.abc import Callable, Iterator

from stetho.config import Settings
from stetho.doctor.board import check_board
from stetho.doctor.chest import check_chest
from stetho.doctor.finding import Finding
from stetho.doctor.microphone import check_microphone
from stetho.doctor.power import check_power
from stetho.doctor.storage import check_clock, check_storage
from stetho.errors import StethoError
from stetho_bridge import DisplayError, probe_display


def check_display(settings: Settings) -> Iterator[Finding]:
    if settings.display in ("auto", "none", "terminal"):
        yield Finding("skipped", f"No serial display is set (display is {settings.display}).")
        return
    try:
        yield Finding("ok", f"Answered by {probe_display(settings.display)}.")
    except DisplayError as error:
        remedy = (
            "Check the cable and the display setting. If the service is running, stop it first."
        )
        yield Finding("failed", str(error), remedy)


def check_model(settings: Settings) -> Iterator[Finding]:
    from stetho.classify.model import load_model

    try:
        model = load_model(settings.model_dir)
        model.self_test()
    except StethoError as error:
        remedy = "Install stetho again."
        if settings.model_dir:
            remedy = "Copy the model's folder again, or remove model_dir to use the shipped model."
        yield Finding("failed", str(error), remedy)
    else:
        yield Finding("ok", f"{model.name} gives its known answers.")


CHECKS: dict[str, Callable[[Settings], Iterator[Finding]]] = {
    "microphone": check_microphone,
    "display": check_display,
    "storage": check_storage,
    "clock": check_clock,
    "power": check_power,
    "model": check_model,
    "board": check_board,
    "chest": check_chest,
}
ONLY_WHEN_NAMED = ("chest",)  # it needs someone to hold the chest piece
