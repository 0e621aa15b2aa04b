"""`stetho-tools review`: pages on which a doctor listens to the referrals and answers."""

import argparse
from contextlib import closing

from tqdm import tqdm

from stetho.cores import map_on_cores
from stetho.phrases import counted, some_of
from stetho_tools.commands import options
from stetho_tools.commands.options import warn
from stetho_tools.programme.folder import open_programme
from stetho_tools.programme.review import MIN_SAMPLE, REFERRALS_TO_A_SAMPLE, make_queue
from stetho_tools.report.review_page import ReviewPage, remove_stale_pages, review_pages


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_programme(parser)
    options.add_output(parser, "review.html", "the first page, or a folder such as a USB stick")
    options.add_language(parser, "the pages")
    parser.add_argument(
        "--sample",
        type=int,
        metavar="N",
        help=f"cleared patients to mix in unmarked (default: one to {REFERRALS_TO_A_SAMPLE} "
        f"referrals, at least {MIN_SAMPLE}). With 0, the pages show what the device heard",
    )
    parser.add_argument("--limit", type=int, metavar="N", help="only the N most urgent referrals")
    parser.add_argument("--clinic", metavar="NAME", help="only this clinic's patients")
    parser.add_argument(
        "--again", action="store_true", help="for a second opinion: also those already answered"
    )
    parser.add_argument("--jobs", type=int, metavar="N", help="processes (default: one a core)")


def run(arguments: argparse.Namespace) -> int:
    options.at_least(0, arguments, "sample", "limit")
    options.at_least(1, arguments, "jobs")
    path = options.file_in(arguments.output, "review.html", ".html", ".htm")
    patients = open_programme(arguments.programme, warn).at_clinic(arguments.clinic)
    queue = make_queue(
        patients, sample=arguments.sample, again=arguments.again, limit=arguments.limit
    )
    pages = review_pages(path, queue, arguments.language)
    silent = [each.visits[0].visit.code for each in queue.silent]
    with closing(map_on_cores(ReviewPage.write, pages, arguments.jobs)) as written:
        for damaged in tqdm(written, "writing", len(pages), leave=False, disable=None):
            silent += damaged
    remove_stale_pages(path, pages)
    if silent:
        warn(
            f"left out, because their sound is missing or damaged: {some_of(silent)}. A referral "
            "among them must be seen in person."
        )
    if not pages:
        print("Nothing waits for a review. For a second opinion, add --again.")
        return 0
    sample = counted(len(queue.sittings) - queue.referrals, "cleared patient")
    parts = f", the first of {len(pages)} parts" * (len(pages) > 1)
    print(f"{counted(queue.referrals, 'referral')} and {sample}: open {path}{parts}")
    if queue.postponed:
        print(f"{counted(queue.postponed, 'less urgent referral')} will come in a later review.")
    return 0
