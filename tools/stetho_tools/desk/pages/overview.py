"""Programme: the cascade and the quality of the work; backups, and the history of changes."""

from datetime import date

from flask import Blueprint, render_template, request
from werkzeug import Response

from stetho.export.folder import DEVICE_REPORTS
from stetho_tools.desk import web
from stetho_tools.programme import cascade
from stetho_tools.programme.visit_index import Progress
from stetho_tools.report import tally

page = Blueprint("overview", __name__, url_prefix="/programme")


@page.get("")
def show() -> str:
    programme = web.programme()
    patients = programme.at_clinic(web.chosen_clinic())
    months = cascade.split(patients, cascade.month_of)
    if month := request.args.get("month"):
        patients = months.get(month, [])
    return render_template(
        "overview.html",
        programme=programme,
        months=[month for month in reversed(months) if month],
        stages=dict(zip(cascade.STAGES, cascade.count_stages(patients), strict=True)),
        endings=cascade.count_endings(patients),
        confirmed=cascade.confirmed_share(patients),
    )


@page.get("/quality")
def quality() -> str:
    programme = web.programme()
    _, devices = tally.count(each.visit for each in programme.visits.values())
    return render_template(
        "quality.html",
        devices=devices,
        workers=tally.by_worker(programme),
        reports={path.name for path in web.workspace().folder.glob(DEVICE_REPORTS)},
        report_of=lambda device: DEVICE_REPORTS.replace("*", device),
    )


@page.get("/history")
def history() -> str:
    programme, workspace = web.programme(), web.workspace()
    return render_template(
        "history.html",
        programme=programme,
        page=web.paged(workspace.store.changes()),
        sticks=workspace.sticks(),
    )


@page.post("/undo/<change>")
def undo(change: str) -> Response:
    web.workspace().store.undo(change, web.who())
    if (visit := request.form.get("visit")) in web.programme().visits:
        return web.go("patient.show", visit=visit)
    return web.go(".history")


@page.post("/backup")
def back_up() -> Response:
    desk, workspace, stick = web.desk(), web.workspace(), web.chosen_stick()

    def copy(progress: Progress) -> object:
        made = workspace.store.back_up(stick.drive.path, progress)
        if not workspace.is_sample:
            desk.remember(backed_up=date.today().isoformat())
        return made

    return web.start("backup", ".history", copy)
