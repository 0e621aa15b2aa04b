import csv
import json
import shutil
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stetho.errors import StethoError
from stetho.sheets import Sheet, Table
from stetho.store.codec import seal
from stetho_bridge.catalogue import LANGUAGES
from stetho_tools.programme import register_values as values
from stetho_tools.programme import vocabulary
from stetho_tools.programme.answers import read_answers
from stetho_tools.programme.codes import CodeError
from stetho_tools.programme.dates import ORDERS, read_date
from stetho_tools.programme.journal import NAME
from stetho_tools.programme.register import RegisterOptions, take_register
from support.programme import Device, answer, enter, load, tools, write_sheet

FIXTURES = Path(__file__).parents[1] / "fixtures"
A, B, C = "KXF-1B", "KXF-4E", "KXF-7H"  # the first three exams of two sites


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("register")
    device = Device(folder / "log")
    for verdict in ["refer"] * 2 + ["no_finding"] * 38:
        device.exam(verdict, verdict, sounds=False)
    return device.export_to(folder / "programme")


@pytest.fixture(scope="module")
def programme(original):
    return load(original)


@pytest.fixture
def folder(original, tmp_path):
    return Path(shutil.copytree(original, tmp_path / "programme"))


def facts(folder, code):
    found = load(folder)
    return found.visits[found.codes.only(code).id].facts


def read(programme, tmp_path, *rows, **options):
    intake = take_register(
        write_sheet(tmp_path / "r.csv", *rows), programme, RegisterOptions(**options)
    )
    return [entry.value for entry in intake.entries], [fault.message for fault in intake.faults]


@pytest.mark.parametrize(
    "typed",
    [
        "KXF-10L",
        "kxf10l",
        " KXF 10 L",
        "KXF\u2013010-L",
        "KXF-1OL",
        "KXF-10L no_finding",
        "kxfmbprt-10",
    ],
)
def test_a_code_is_found_however_it_was_typed(programme, typed):
    assert programme.codes.find(typed).id == "KXFMBPRT-000010"


@pytest.mark.parametrize(
    "typed", ["KXF-34X", "KXF-48X", "KXF-43Z", "KXF-43", "KFX-43X", "43X", "KXF-433X"]
)
def test_a_slip_is_refused_with_the_row_and_the_likely_code(programme, tmp_path, typed):
    rows = ("code", "age"), ("KXF-40U", 7), (typed, 8), ("KXF-46A", 9)
    taken, [problem] = read(programme, tmp_path, *rows)
    assert taken == ["7", "9"]
    assert problem.startswith("row 3: ")
    assert "probably KXF-43X" in problem


def test_no_wrong_digit_or_swap_ever_reaches_another_patient(programme):
    for each in programme.visits.values():
        letters, digits, check = each.visit.code[:4], each.visit.code[4:-1], each.visit.code[-1]
        slips = {digits[:i] + d + digits[i + 1 :] for i in range(len(digits)) for d in "0123456789"}
        for slip in (slips | {digits[1::-1] + digits[2:]}) - {digits}:
            with pytest.raises(CodeError):
                programme.codes.find(letters + slip + check)


def test_two_devices_with_the_same_letters_need_the_id(folder, tmp_path, capsys):
    enter(folder, ("code", "age"), (A, 5))
    twin = Device(tmp_path / "twin", "KXFZZZZZ")
    twin.exam(sounds=False)
    twin.export_to(folder)
    assert enter(folder, ("code", "age"), (A, 7), ("KXFZZZZZ-000001", 8)) == 1
    assert "Give the id: KXFMBPRT-000001 or KXFZZZZZ-000001" in capsys.readouterr().err
    assert [facts(folder, f"{d}-000001").values("age") for d in ("KXFMBPRT", twin.name)] == [
        ["5"],
        ["8"],
    ]


@pytest.mark.parametrize(
    ("heading", "typed", "stored"),
    [
        ("Age", "7,5", "7.5"),
        ("Idade", "7 anos e 6 meses", "7.5"),
        ("AGE:", "18m", "1.5"),
        ("age", "6/12", "0.5"),
        ("Age (months)", "18", "1.5"),
        ("Sexe", "Garçon", "male"),
        ("Sex (1=F, 2=M)", "2", "male"),
        ("Sex (F=1 / M=2)", "1", "female"),
        ("Nº do paciente", "0042", "0042"),
        ("patient_id", "42.0", "42"),
        ("Date seen", "31/03/25", "2025-03-31"),
        ("Date seen", "3/31/2025 2:10 PM", "2025-03-31"),
        ("Fecha de consulta", "1 de abril de 2025", "2025-04-01"),
        ("Vu le", "1er août 2025", "2025-08-01"),
        ("Date seen", "April 1st, 2025", "2025-04-01"),
        ("Date seen", "45748", "2025-04-01"),
        ("Echo", "Definite RHD", "rheumatic"),
        ("Echo result", "Borderline RHD", "borderline"),
        ("Eco", "Cardiopatia congênita", "congenital"),
        ("Doctor's finding", "needs echo", "needs_echo"),
        ("Treatment started?", "SIM", "yes"),
        ("Treatment (1=yes, 2=no)", "2", "no"),
        ("Treatment started", "2025-05-02", "2025-05-02"),
        ("Echo", "awaiting echo", "pending"),
        ("Echo", "suspected RHD", "inconclusive"),
        ("Echo", "RHD with severe MR", "rheumatic"),
        ("Echo", "MS + MR", "abnormal"),
        ("Eco", "CIV e PCA (leve estenose mitral)", "congenital"),
        ("Echo", "no RHD", "normal"),
        ("Echo", "WNL", "normal"),
        ("Echo", "Stage A RHD", "borderline"),
        ("Echo", "mild RHD", "rheumatic"),
        ("Echo", "RHD with mild MR", "rheumatic"),
        ("Echo", "moderate MR", "abnormal"),
        ("Finding", "RHD", "needs_echo"),
        ("Diagnosis", "normal", "not_murmur"),
        ("Outcome", "alive", None),
        ("Outcome", "No murmur heard", None),
        ("Outcome", "referred", None),
        ("Echo (RH = RHD, N = normal)", "rh", "rheumatic"),
        ("Age", "pending", None),
        ("Date seen", "did not attend", None),
        ("Age", "-", None),
    ],
)
def test_a_cell_is_read_as_it_was_meant(programme, tmp_path, heading, typed, stored):
    assert read(programme, tmp_path, ("Code", heading), (A, typed)) == ([stored] * bool(stored), [])


@pytest.mark.parametrize(
    ("heading", "typed", "advice"),
    [
        ("Sex", "2", "Write female, male"),
        ("Age", "2018", "is not an age"),
        ("Age", "5-7", "is not an age"),
        ("Patient", "a child's name", "keeps no names"),
        ("Patient", "1.23E+11", "Format the column as text"),
        ("Date seen", "04/05/2025", "could be 04 May or 05 April. Add --dates"),
        ("Date seen", "2025-01-31", "before the screening, on 2025-03-10"),
        ("Date seen", "2074-01-31", "in the future"),
        ("Date seen", "2025-02-30", "not understood"),
        ("Clinic", "x" * 101, "over 100"),
        ("Age", "delete", "Add --correct"),
    ],
)
def test_a_doubtful_cell_is_refused_and_its_row_kept(programme, tmp_path, heading, typed, advice):
    taken, [problem] = read(programme, tmp_path, ("Code", heading, "Worker"), (A, typed, "W"))
    assert taken == ["W"]
    assert problem.startswith("row 2: ")
    assert advice in problem


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        *((text, "Write normal") for text in ("RHD?", "yes", "latent RHD", "VSD - excluded")),
        ("normal, mild MR", "Write normal"),
        ("mild MR", "Ask the doctor"),
        ("trace MR + mild AR", "Write normal"),
    ],
)
def test_a_result_that_is_not_understood_is_kept_as_such(programme, tmp_path, typed, advice):
    taken, [problem] = read(programme, tmp_path, ("Code", "Echo", "Worker"), (A, typed, "W"))
    assert taken == ["W", "?"]
    assert advice in problem


def test_a_column_settles_what_one_cell_cannot(programme, tmp_path):
    header = ("code", "date seen", "sexo")
    rows = (A, "04/05/2025", "M"), (B, "25/05/2025", "H")
    assert read(programme, tmp_path, header, *rows)[0] == [
        "female",
        "2025-05-04",
        "male",
        "2025-05-25",
    ]
    assert read(programme, tmp_path, header, rows[0], order="month-first")[0] == [
        "male",
        "2025-04-05",
    ]


def test_the_day_of_screening_is_not_taken_for_a_doctors_visit(programme, tmp_path):
    rows = [(each.visit.code, "2025-03-10") for each in programme.visits.values()]
    taken, [problem] = read(programme, tmp_path, ("code", "date seen"), *rows)
    assert taken == []
    assert "days of screening" in problem


@pytest.mark.parametrize(
    ("encoding", "delimiter"),
    [("utf-8-sig", ","), ("cp1252", ";"), ("utf-16", "\t"), ("mac_roman", ";")],
)
def test_a_sheet_is_read_however_it_was_saved(folder, tmp_path, capsys, encoding, delimiter):
    header = ("Nome", "Clínica", "Nº", "Idade")
    rows = [
        ("Registro 2025",),
        (),
        header,
        ("x", "São José", f"{A}, {B}", "7,5"),
        header,
        ("y", '"', C, ""),
    ]
    sheet = write_sheet(tmp_path / "r.csv", *rows, encoding=encoding, delimiter=delimiter)
    assert tools("merge", sheet, "-o", folder) == 0
    assert "not read: 'Nome'" in capsys.readouterr().err
    assert [facts(folder, code).values("clinic") for code in (A, B, C)] == [["São José"]] * 3
    assert facts(folder, B).values("age") == ["7.5"]


def test_every_tab_of_a_workbook_is_read(folder, tmp_path, capsys):
    book = openpyxl.Workbook()
    for title, code in (("North", A), ("South", "KXF-4F")):
        tab = book.create_sheet(title)
        tab.append(("Code", "Date seen", "Age"))
        tab.append((code, datetime(2025, 4, 5), 7.0))
    book.save(tmp_path / "r.xlsx")
    assert tools("merge", tmp_path / "r.xlsx", "-o", folder) == 1
    assert "South, row 2: the code 'KXF-4F' is mistyped" in capsys.readouterr().err
    assert facts(folder, A).date("seen") == date(2025, 4, 5)


@pytest.mark.parametrize("language", LANGUAGES)
@pytest.mark.parametrize("name", ["blank.xlsx", "blank.csv"])
def test_the_sheet_that_stetho_writes_reads_back_unchanged(
    folder, tmp_path, capsys, language, name
):
    header = (
        "code",
        "patient",
        "age",
        "sex",
        "clinic",
        "worker",
        "date seen",
        "doctor finding",
        "echo",
        "treatment",
    )
    row = (A, "007", "1.5", "m", "=1+1", "a;@b", "2025-04-01", "innocent", "abnormal", "not needed")
    assert enter(folder, header, row, (B, "", 5), (B, "", 6)) == 0
    before = (folder / NAME).read_bytes()
    assert tools("register", folder, "-o", tmp_path / name, "--language", language) == 0
    if name.endswith("csv"):
        rows = list(csv.reader((tmp_path / name).read_text("utf-8-sig").splitlines()))
        assert {"'=1+1", "a;'@b"} < set(rows[1])
    else:
        rows = list(openpyxl.load_workbook(tmp_path / name).active.rows)
        assert {(c.value, c.data_type) for c in rows[1]} > {("=1+1", "s"), ("007", "s")}
    assert len(rows) == 41
    capsys.readouterr()
    assert tools("merge", tmp_path / name, "-o", folder) == 0
    assert capsys.readouterr().err == ""
    assert (folder / NAME).read_bytes() == before
    assert tools("register", folder, "-o", tmp_path / name) == 1  # never over someone's typing


def test_a_blank_needs_no_programme_and_can_be_filled(folder, tmp_path):
    assert tools("register", "-o", tmp_path / "blank.xlsx", "--language", "fr") == 0
    book = openpyxl.load_workbook(tmp_path / "blank.xlsx")
    offered = [
        rule.formula1.strip('"').split(",") for rule in book.active.data_validations.dataValidation
    ]
    sex, finding, echo, treatment, *_ = (choices[1] for choices in offered)
    book.active.append((A, None, None, "12", "9", sex, None, None, None, finding, echo, treatment))
    book.save(tmp_path / "blank.xlsx")
    assert tools("merge", tmp_path / "blank.xlsx", "-o", folder) == 0
    stored = [facts(folder, A).agreed(name) for name in ("sex", "finding", "echo", "treatment")]
    assert stored == ["male", "needs_echo", "borderline", "no"]


def test_entries_that_disagree_are_both_kept_until_corrected(folder, capsys):
    def echo(value, *options):
        assert enter(folder, ("code", "echo"), (A, value), options=options) == 0
        return facts(folder, A).values("echo")

    echo("RHD")
    assert echo("normal") == ["rheumatic", "normal"]
    assert "'rheumatic heart disease' (register.csv, row 2) against" in capsys.readouterr().err
    assert facts(folder, A).confirmed is None
    assert echo("normal", "--correct") == ["normal"]
    assert echo("RHD") == ["normal"]  # an old copy of the sheet
    assert "corrected" in capsys.readouterr().err
    assert echo("RHD", "--correct") == ["rheumatic"]
    assert echo("delete", "--correct") == []
    assert len(facts(folder, A).entries) == 5


def test_entries_survive_later_merges_and_travel_in_any_order(folder, tmp_path):
    copy = Path(shutil.copytree(folder, tmp_path / "copy"))
    enter(folder, ("code", "age"), (A, 7))
    answer(copy, {"KXFMBPRT-000001": "innocent"})
    other = Device(tmp_path / "other", "MRTWPLZB")
    other.exam(sounds=False)
    assert tools("merge", other.export_to(tmp_path / "stick"), copy, "-o", folder) == 0
    assert tools("merge", folder, "-o", copy) == 0
    assert (facts(copy, A).values("age"), facts(copy, A).values("review")) == (["7"], ["innocent"])
    assert load(copy).entries == load(folder).entries


def test_a_row_may_come_before_its_exam(folder, tmp_path, capsys):
    device = Device(tmp_path / "later", "MRTWPLZB")
    device.placement(sound=False)
    exam = device.exam(sounds=False)
    assert enter(folder, ("code", "age"), (exam.code, 7)) == 0
    assert "no exam has been merged yet for MRT-2C (row 2)" in capsys.readouterr().err
    assert tools("merge", device.export_to(tmp_path / "stick"), "-o", folder) == 0
    [entry] = facts(folder, exam.code).entries
    assert (entry.value, entry.exam) == ("7", exam.id)


def test_a_doctor_may_change_their_mind_but_not_anothers(folder):
    exam = "KXFMBPRT-000001"
    answer(folder, {exam: "innocent"}, time="2025-03-21T10:00:00Z")
    answer(folder, {exam: "not_murmur"}, time="2025-03-20T10:00:00Z")
    assert facts(folder, A).values("review") == ["innocent"]
    answer(folder, {exam: "needs_echo"}, reviewer="Doctor B")
    assert facts(folder, A).disputed == ["review"]
    assert facts(folder, A).needs_echo


def test_a_damaged_file_of_entries_is_kept_and_read_as_far_as_it_goes(folder, capsys):
    enter(folder, ("code", "age"), (A, 7), (B, 8))
    damaged = (folder / NAME).read_bytes().replace(b'"value":"8"', b'"value":"9"')
    (folder / NAME).write_bytes(damaged)
    assert enter(folder, ("code", "age"), (C, 6)) == 0
    assert "damaged or was edited; 1 entries" in capsys.readouterr().err
    assert [facts(folder, code).values("age") for code in (A, B, C)] == [["7"], [], ["6"]]
    assert (folder / "damaged" / f"1-{NAME}").read_bytes() == damaged


def test_newer_formats_and_wrong_files_are_refused_untouched(folder, tmp_path, capsys):
    files = {
        "a.json": ('{"kind": "stetho-answers", "format": 2}', "Update stetho"),
        "stetho-answers-cut.json": ('{"kind": "stetho-ans', "save the answers again"),
        "empty.csv": ("", "no row of headings"),
        "twice.csv": (f"code,age,idade\n{A},1,2", "both 'age' and 'idade'"),
    }
    for name, (content, advice) in files.items():
        (tmp_path / name).write_text(content)
        assert tools("merge", tmp_path / name, "-o", folder) == 1
        assert advice in capsys.readouterr().err
    assert not (folder / NAME).exists()
    assert tools("merge", tmp_path / "twice.csv", "-o", tmp_path / "typo") == 1
    assert "is not a programme yet" in capsys.readouterr().err
    (folder / NAME).write_text(newer := seal({"kind": "follow-up", "format": 3}))
    assert enter(folder, ("code", "age"), (A, 7)) == 1
    assert (folder / NAME).read_text() == newer


def test_the_files_of_format_1_still_open(tmp_path):
    stored, folder = FIXTURES / "follow-up-1", tmp_path / "programme"
    assert tools("merge", FIXTURES / "format-1/export", "-o", folder) == 0
    sources = stored / "register.xlsx", stored / "stetho-answers.json"
    assert tools("merge", *sources, "-o", folder) == 0
    merged = facts(folder, "VMS-1B")
    shutil.copy(stored / NAME, folder)
    kept = facts(folder, "VMS-1B")
    for found in (merged, kept):
        wanted = {
            "patient": "007",
            "clinic": "São José",
            "echo": "rheumatic",
            "review": "needs_echo",
        }
        assert {name: found.agreed(name) for name in wanted} == wanted
    assert (merged.agreed("age"), kept.agreed("age")) == ("9", "10")  # it holds a correction


def test_no_phrase_has_two_meanings():
    for name in vocabulary.REGISTER.tables.keys() - {"filler", "cell"}:
        for key in vocabulary.REGISTER.tables[name]:
            for phrase in ",".join(vocabulary.REGISTER.tables[name][key].values()).split(","):
                assert vocabulary.meaning(name, phrase) == key, phrase


@given(st.dates(date(2000, 1, 1), date(2068, 1, 1)), st.sampled_from("/.- "))
def test_any_date_reads_back(day, mark):
    for order, form in zip(ORDERS, ("%d/%m/%y", "%m/%d/%Y"), strict=True):
        for text in (day.strftime(form.replace("/", mark)), str(day), f"{day:%d %b %Y}"):
            assert read_date(text, order) == day


@given(st.text("0123456789/.,-: TKXFBmaré²٣\0", max_size=24) | st.text(max_size=24))
def test_no_cell_causes_a_traceback(programme, text):
    read_date(text, "day-first")
    Sheet(Table([(1, [text])]), 0, vocabulary.REGISTER)
    readers = values.read_patient_number, programme.codes.find, lambda t: values.read_age(t, t)
    for reader in (*readers, lambda t: values.read_result("echo", t)):
        with suppress(StethoError):
            assert reader(text)


@given(
    st.recursive(st.none() | st.integers() | st.text(max_size=3), st.lists, max_leaves=3), st.data()
)
def test_no_answers_file_causes_a_traceback(tmp_path_factory, junk, data):
    one = {
        "exams": ["KXFMBPRT-000001"],
        "answer": "innocent",
        "note": "",
        "time": "2025-03-20T10:00Z",
    }
    saved = {"kind": "stetho-answers", "format": 1, "reviewer": "A", "answers": [one]}
    spoilt = data.draw(st.sampled_from([saved, one]))
    spoilt[data.draw(st.sampled_from(sorted(spoilt)))] = junk
    (path := tmp_path_factory.getbasetemp() / "answers.json").write_text(json.dumps(saved))
    with suppress(StethoError):
        for entry in read_answers(path):
            assert all(isinstance(text, str) for text in (entry.note, entry.reviewer, entry.value))


@pytest.mark.parametrize(
    "typed",
    ["KXF-1B and KXF-4E", "kxf-1b e kxf-4e", "KXF-1B, 4E", "KXF 4 E , KXF 1 B", "KXF-1B KXF-4E"],
)
def test_a_cell_may_list_codes(programme, tmp_path, typed):
    assert read(programme, tmp_path, ("Code", "Age"), (typed, 7)) == (["7", "7"], [])


def test_a_range_of_codes_is_not_guessed_at(programme, tmp_path):
    taken, [problem] = read(programme, tmp_path, ("Code", "Age"), (f"{A} to {C}", 7))
    assert not taken and "Write every code" in problem


def test_the_more_exact_of_two_headings_is_read(folder, capsys):
    header = "Code", "Patient", "Patient no", "Echo date", "Date seen", "Echo", "Echo result"
    assert enter(folder, header, (A, "a name", 5, "2025-05-01", "2025-04-01", "yes", "RHD")) == 0
    assert [entry.value for entry in facts(folder, A).standing("seen")] == ["2025-04-01"]
    assert facts(folder, A).confirmed
    assert "not read: 'Patient', 'Echo date', 'Echo'" in capsys.readouterr().err


def test_a_correction_names_what_it_replaces_and_pending_replaces_nothing(folder, capsys):
    stale = ("code", "echo"), (A, "pending"), (B, "normal")
    enter(folder, *stale)
    enter(folder, ("code", "echo"), (A, "RHD"))
    assert not facts(folder, A).disputed
    enter(folder, ("code", "echo"), (B, "RHD"), options=["--correct"])
    capsys.readouterr()
    enter(folder, *stale, options=["--correct"])
    assert facts(folder, A).values("echo") == ["rheumatic"]
    said = "row 3: 'normal' under 'Echocardiogram result' replaces 'rheumatic heart disease'"
    assert said in capsys.readouterr().out


def test_a_register_left_on_the_stick_is_named(original, tmp_path, capsys):
    stick = Path(shutil.copytree(original, tmp_path / "stick"))
    write_sheet(stick / "Register.CSV", ("code", "age"), (A, 7))
    assert tools("merge", stick, "-o", tmp_path / "all") == 0
    [warning] = capsys.readouterr().err.splitlines()
    assert "Register.CSV was not merged" in warning


def test_a_row_of_totals_is_no_patient(programme, tmp_path):
    assert read(programme, tmp_path, ("Code", "Age"), (A, 7), ("Total:", 7)) == (["7"], [])
