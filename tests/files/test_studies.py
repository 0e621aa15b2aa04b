"""What users say of their files, and how a run accounts for each of them."""

import contextlib
import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import scipy.io
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from stetho.cli import main
from stetho.errors import StethoError
from stetho.grouping.stated import Pattern, read_sheet
from stetho.grouping.study import Grouping, find_study
from stetho.simulate import heart_sound
from stetho_tools.cli import main as tools

CLEAN = heart_sound(10)
MURMUR = heart_sound(10, murmur="holosystolic", murmur_level=0.3)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(names, sound=None):
    for name in names.split():
        (path := Path("in", f"{name}.wav")).parent.mkdir(parents=True, exist_ok=True)
        path.touch() if sound is None else soundfile.write(path, sound, 2000)


def grouped(**options):
    patients = find_study([Path("in")], Grouping(**options)).patients
    return {p.name: [f"{file.stem}:{site}" for file, site in p.sites.items()] for p in patients}


def analyze(capfd, line, status=0):
    assert main(["analyze", "--json", "--jobs", "1", *line.split()]) == status
    out, err = capfd.readouterr()
    return [json.loads(line) for line in out.splitlines()], err


@pytest.mark.parametrize(
    ("pattern", "name", "patient", "site"),
    [
        ("{patient}_{site}_*", "017_AV_2.wav", "017", "AV"),
        ("{patient}_{site}_*", "KEN_CH_017_mitral.wav", "KEN_CH_017", "MV"),
        ("{patient}_{site}_*", "017_p3_x.wav", "017", None),
        ("{patient}_*_{site}", "017_murmur_loud_MV.wav", "017", "MV"),
        ("RHD_{patient}_{site}.wav", "rhd_20240117_Pul.WAV", "20240117", "PV"),
        ("{patient}\\{visit}\\*", "in/José/day 1/x.wav", "José", None),
        ("{patient}/{patient}_{site}", "north/017_AV.wav", "north_017", "AV"),
        ("{patient}_{site}*", "RHD_trial_001_AV.wav", "RHD_trial_001", "AV"),
        ("{patient}{site}", "mariaAV.wav", "maria", "AV"),
    ],
)
def test_patterns(pattern, name, patient, site):
    said = Pattern(pattern).read(Path(name))
    assert (said.patient, said.site) == (patient, site)


def test_a_pattern_that_joins_folders_says_so():
    save("north/1_AV south/1_AV")
    [warning] = find_study([Path("in")], Grouping(pattern=Pattern("{patient}_*"))).warnings()
    assert "several folders were combined for 1" in warning
    assert [*grouped(pattern=Pattern("{patient}/{patient}_*"))] == ["north_1", "south_1"]


@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("{patient}/*", "P01/AV P01/repeat/MV P02/AV"),
        ("{patient}_{site}", "017_AV 17_MV 18_AV"),
        ("{patient}_{site}", "José_AV jose_MV rui_AV"),
    ],
)
def test_stated_patients_who_may_be_one_are_cleared_only_together(pattern, names):
    save(names)
    first, second, other = (Path("in", f"{name}.wav") for name in names.split())
    patients = find_study([Path("in")], Grouping(pattern=Pattern(pattern))).patients
    assert {p.files[0]: p.maybe for p in patients} == {
        first: {second},
        second: {first},
        other: set(),
    }


def test_an_exclusion_that_fits_nothing_is_told():
    save("p1/AV p2/AV")
    study = find_study([Path("in")], Grouping(exclude=("p2", "p3")))
    assert study.warnings() == ["--exclude 'p3' fits no file or folder"]


@pytest.mark.parametrize(("first", "second", "name"), [("AV", "MV", "MV"), (1, 2, "channel 2")])
def test_channels_that_take_turns_in_a_column_are_not_mixed(capfd, first, second, name):
    Path("in").mkdir()
    rows = (
        f"{at / 2000},{first},{clean}\n{at / 2000},{second},{murmur}\n"
        for at, (clean, murmur) in enumerate(zip(CLEAN, MURMUR, strict=True))
    )
    Path("in/a.csv").write_text("time,channel,value\n" + "".join(rows))
    [result], _ = analyze(capfd, "in")
    assert (result["verdict"], result["channel_name"]) == ("refer", name)
    assert round(result["duration_s"]) == 10


def test_a_rate_is_taken_wherever_it_is_stated(capfd):
    Path("in").mkdir()
    records = [(CLEAN.repeat(2), 4000), (MURMUR, 2000)]
    scipy.io.savemat("in/a.mat", {"rec": np.array(records, [("pcg", object), ("fs", object)])})
    np.savez("in/b.npz", x=MURMUR, fs_kHz=2)
    Path("in/c.csv").write_text("pcg,fs" + "".join(f"\n{x},2000" for x in MURMUR))
    np.savez("in/d.npz", x=np.tile(CLEAN, (40, 1)), fs=2000)
    (*results, many), _ = analyze(capfd, "in", status=1)
    assert [(r["verdict"], round(r["duration_s"])) for r in results] == [("refer", 10)] * 3
    assert "40 signals" in many["error"]


def test_a_pattern_that_fits_nothing_is_refused():
    save("a b")
    with pytest.raises(StethoError, match="no file fits"):
        grouped(pattern=Pattern("{patient}_{site}"))
    with pytest.raises(SystemExit, match="2"):
        main(["analyze", "--pattern", "{id}_{site}", "in"])


def test_nobody_is_cleared_beside_a_murmur_that_may_be_theirs(capfd):
    save("017_AV 017_PV 018_AV 018_MV", CLEAN)
    save("017_murmur_MV", MURMUR)
    exams, err = analyze(capfd, "--exam in")
    assert [(e["exam"], e["verdict"], "doubt" in e) for e in exams] == [
        ("in/017_AV.wav", "retry", True),
        ("in/017_PV.wav", "retry", True),
        ("in/017_murmur_MV.wav", "refer", True),
        ("in/018", "no_finding", False),
    ]
    assert (
        "017_murmur: not combined, as they may be one patient's recordings, or 2 patients'" in err
    )
    assert "Judged 5 files, in 1 patient and 3 whose patient is not known" in err
    verdicts = {"{patient}_*": "refer", "{patient}_AV": "retry", "{patient}_{site}_*": "retry"}
    for pattern, first in verdicts.items():
        exams, _ = analyze(capfd, f"--exam --pattern {pattern} --exclude 018* in")
        assert (exams[0]["exam"], exams[0]["verdict"]) == ("017", first)


@pytest.mark.parametrize(
    "text",
    [
        "file,patient,site,age\na.wav,José,AV,7\nb,josé,apex,\nx/c.flac,2,,8 months",
        "Study 4;;;\nPaciente;Arquivo;Foco;Idade (meses)\nJosé;a;aórtico;84\nJosé;b;MV;\n2;x;;0,5",
        "id\tFile name\tPatient ID\tSite\tAge\n1\tD:\\in\\a.wav\tJosé\tAV\tchild\n"
        "2\tb\tJosé\tMV\n3\tx\\c\t2\tn/a\tNeonate",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
def test_a_sheet_gives_patients_sites_and_ages(text, encoding):
    save("a b x/c")
    (sheet := Path("in/who.csv")).write_text(text, encoding)
    assert grouped(sheet=sheet) == {"José": ["a:AV", "b:MV"], "2": ["c:None"]}
    study = find_study([Path("in")], Grouping(sheet=sheet, age_group="adult"))
    assert [patient.age_group for patient in study.patients] == ["child", "infant"]
    assert not (study.warnings() or study.passed_over)


def test_a_workbook_of_ages_alone_overrules_the_option(capfd):
    save("p1/AV p2/AV", CLEAN[:2000])
    book = openpyxl.Workbook()
    for row in (("patient", "age"), ("P1", 0.5), ("p9", 30)):
        book.active.append(row)
    book.save("ages.xlsx")
    exams, err = analyze(capfd, "--exam --sheet ages.xlsx --age adult in")
    assert [exam["recordings"][0]["age_group"] for exam in exams] == ["infant", "adult"]
    assert "no patient is called p9" in err
    results, _ = analyze(capfd, "--sheet ages.xlsx --age adult in")
    assert [result["age_group"] for result in results] == ["infant", "adult"]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("a,1,neck,", "row 2: 'neck' is no chest site"),
        ("a,1,,old", "row 2: 'old' is no age"),
        ("a,1,,3\nb,1,,30", "row 3: another row puts '1' in another age group"),
        ("a,1,,\na,2,,", "row 3: another row gives 'a' to '1'"),
        ("a,1,,\nb,,,", "row 3: 'b' has no patient"),
        ("AV,1,,", "row 2: 'AV' could be"),
        ("z,1,,", "no row names a recording"),
    ],
)
def test_a_doubtful_row_is_named(rows, cause):
    save("a b x/AV y/AV")
    Path("who.csv").write_text(f"file,patient,site,age\n{rows}")
    with pytest.raises(StethoError, match=cause):
        grouped(sheet=Path("who.csv"))


def test_a_listed_file_that_is_absent_may_hold_the_murmur(capfd):
    save("a b", CLEAN)
    Path("who.csv").write_text("file,patient\na,1\ngone,1\nb,2")
    exams, err = analyze(capfd, "--exam --sheet who.csv in")
    assert [exam["verdict"] for exam in exams] == ["retry", "no_finding"]
    assert "row 3: no recording is named 'gone'" in err


def test_any_sheet_gives_statements_or_a_clear_error(tmp_path):
    cell = st.sampled_from(["a", "AV", "7", "8 m", "/", "..", "C:\\", '"', ""]) | st.text(
        max_size=4
    )

    @given(st.lists(st.lists(cell, max_size=5).map(",".join), max_size=4))
    def attempt(rows):
        (tmp_path / "s.csv").write_text("\n".join(["file,patient,site,age", *rows]))
        with contextlib.suppress(StethoError):
            assert read_sheet(tmp_path / "s.csv", [Path("a.wav")]).files.keys() <= {Path("a.wav")}

    attempt()


def test_data_named_for_a_site_is_never_passed_over(capfd):
    save("p1/AV", CLEAN)
    for name in ("MV.h5", "AV_features.h5", "photo.jpg"):
        Path("in/p1", name).write_bytes(np.random.default_rng(0).bytes(9000))
    (error, exam), err = analyze(capfd, "--exam in", status=1)
    assert (error["file"], exam["verdict"]) == ("in/p1/MV.h5", "retry")
    assert "AV_features.h5 (no signal found in it); in/p1/photo.jpg (not a recording)" in err


@pytest.mark.parametrize("name", ["MV.csv.gz", "MV.wav.crdownload", "MV.unheard", "AV_2.pkl"])
def test_an_unforeseen_file_of_a_site_is_the_patients(name):
    save("p1/AV")
    for other in (name, "MV.png"):
        Path("in/p1", other).write_bytes(bytes(9000))
    [patient] = find_study([Path("in")], Grouping()).patients
    assert {file.name for file in patient.files} == {"AV.wav", name}


def test_samples_are_found_in_any_text_or_array(capfd):
    Path("in").mkdir()
    clean, murmur = CLEAN[:14000], MURMUR[:14000]
    np.savetxt("in/a.data", murmur)
    Path("in/b.json").write_text(json.dumps({"id": "b", "takes": [{"x": murmur.tolist()}]}))
    np.savez("in/c.npz", first=clean, rest=np.array([[clean, murmur], [clean, clean]]))
    results, _ = analyze(capfd, "--rate 2000 in")
    assert [result["verdict"] for result in results] == ["refer"] * 3


@pytest.mark.parametrize(
    ("heading", "row", "told"),
    [
        ("site,pcg", "{site},{x}", "AV (no murmur heard), PV (no murmur heard), MV (refer)"),
        ("pcg,patient", "{x},{n}", "patient 2 (no murmur heard), patient 3 (refer)"),
        ("t,pcg", "{t},{x}", "part 2 (no murmur heard), part 3 (refer)"),
    ],
)
def test_recordings_end_to_end_are_judged_apart(capfd, heading, row, told):
    sounds = {"AV": np.tile(CLEAN, 2), "PV": np.tile(CLEAN, 2), "MV": MURMUR[:12000]}
    rows = (
        row.format(site=site, n=n, t=at / 2000, x=x)
        for n, (site, sound) in enumerate(sounds.items(), 1)
        for at, x in enumerate(sound)
    )
    Path("a.csv").write_text("\n".join((heading, *rows)))
    [result], err = analyze(capfd, "--rate 2000 a.csv")
    assert (result["verdict"], round(result["duration_s"])) == ("refer", 46)
    assert told in err


def test_what_is_left_out_of_a_file_or_a_folder_is_told(capfd):
    save("p1/AV p1/.MV p1/._AV p2/AV p3_AV p4_AV", CLEAN)
    np.savez("in/b.npz", x=CLEAN[:4000], beats=np.ones((40, 1000)), fs=2000)
    np.savez("in/c.npz", x=CLEAN, more=np.array([MURMUR, CLEAN[1:]], object), fs=2000)
    lines, err = analyze(capfd, "in", status=1)
    assert "b.npz: beats was not judged" in err
    assert "more holds Python objects" in lines[1]["error"]
    assert "in/p1/.MV.wav (hidden)" in err
    assert "._AV" not in err


def test_unreadable_data_that_may_be_a_patients_is_theirs():
    save("ana/AV ana/MV all/017_AV all/017_MV all/018_AV")
    for name in ("ana/more.h5", "all/017_more.h5", "all/features.h5"):
        Path("in", name).write_bytes(bytes(9000))
    found = grouped()
    assert (found["in/ana"][-1], found["in/all/017"][-1]) == ("more:None", "017_more:None")
    assert len(found) == 3


@pytest.mark.parametrize("command", ["analyze", "report", "evaluate", "adapt"])
def test_a_dry_run_prints_the_grouping_and_writes_nothing(capfd, command):
    save("1_x_AV 1_y_MV 2_x_AV old/2_x_MV")
    Path("in/labels.csv").write_text("patient,murmur\n1,yes\n2,no")
    words = [command, "in", *["new"] * (command == "adapt"), "--pattern", "{patient}_*_{site}"]
    words += ["--exclude", "old/", "--age", "child", "--dry-run"]
    assert (main if command == "analyze" else tools)(words) == 0
    out, err = capfd.readouterr()
    assert out.splitlines()[:5] == [
        *("1 (child)", "    AV  in/1_x_AV.wav", "    MV  in/1_y_MV.wav"),
        *("2 (child)", "    AV  in/2_x_AV.wav"),
    ]
    assert "Passed over: in/old/2_x_MV.wav (excluded)" in out
    assert "Would judge 3 files, in 2 patients." in err
    assert [path.name for path in Path().iterdir()] == ["in"]


def test_a_report_follows_the_pattern_and_counts_its_files(capfd):
    save("1_x_AV 1_y_MV", CLEAN[:2000])
    line = "report in --pattern {patient}_* --sound none --jobs 1 -o one.html"
    assert tools(line.split()) == 0
    assert capfd.readouterr().err.endswith("Judged 2 files, in 1 patient. Passed over none.\n")


def test_each_recording_gets_a_picture_of_its_own(capfd):
    save("p1/AV p2/AV", CLEAN[:6000])
    analyze(capfd, "in --plot")
    assert [path.read_bytes()[1:4] for path in Path("plots").glob("p[12]/AV.png")] == [b"PNG"] * 2
    assert "Name a folder" in analyze(capfd, "in --plot one.svg", status=1)[1]
    analyze(capfd, "in/p1 --plot one.svg")
    assert "<svg" in Path("one.svg").read_text()


def test_the_methods_take_the_reading_options(capfd):
    Path("in").mkdir()
    for n in range(16):
        sound = heart_sound(5, 70 + n, seed=n, murmur="holosystolic" if n % 2 else None)
        np.savez(f"in/p{n}_MV.npz", blank=np.zeros(10000), chest=sound)
    Path("in/labels.csv").write_text(
        "patient,murmur" + "".join(f"\np{n},{n % 2}" for n in range(16))
    )
    reading = ["--rate", "2000", "--channel", "chest"]
    assert tools(["method", "train", "mrmr", "m", "--folder", "in", "--jobs", "1", *reading]) == 0
    assert "on the 16 of 16 recordings" in capfd.readouterr().out
    assert tools(["method", "run", "m", "in/p1_MV.npz", "--json", *reading]) == 0
    assert json.loads(capfd.readouterr().out)["score"] is not None
