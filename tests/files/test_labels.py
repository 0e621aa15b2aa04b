import contextlib
import csv
import io
import shutil
import unicodedata
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stetho.errors import StethoError
from stetho_tools.datasets.labels import read_labelled_folder

SHEET = "file,murmur\nJosé_AV.wav,yes\nJosé_MV,no\nb 2.WAV,no\n"
NAMES = ["José_AV.wav", "José_MV.flac", "b 2.WAV"]
EXPECTED = {
    "José_AV.wav": ("José", True, None),
    "José_MV.flac": ("José", False, None),
    "b 2.WAV": ("b 2", False, None),
}


def read(folder, sheet, names=NAMES, **options):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    (folder / "labels.csv").write_bytes(sheet.encode() if isinstance(sheet, str) else sheet)
    return read_labelled_folder(folder, **options)


def labels(found):
    root = found.sheet.parent
    return {
        r.path.relative_to(root).as_posix(): (r.patient, r.murmur, r.abnormal)
        for r in found.recordings
    }


def workbook(*tabs):
    book = openpyxl.Workbook()
    for rows in tabs:
        tab = book.create_sheet()
        for row in rows:
            tab.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman"],
)
@pytest.mark.parametrize(("separator", "newline"), [(",", "\n"), (";", "\r\n"), ("\t", "\r")])
def test_encodings_and_separators(tmp_path, encoding, separator, newline):
    found = read(tmp_path, SHEET.replace(",", separator).replace("\n", newline).encode(encoding))
    assert labels(found) == EXPECTED
    assert found.warnings() == []


@pytest.mark.parametrize(
    ("name", "encoding"), [("Сердце", "cp1251"), ("心音", "gbk"), ("قلب", "cp1256")]
)
def test_the_recordings_names_settle_a_code_page(tmp_path, name, encoding):
    sheet = f"file,murmur\n{name},1\na,0".encode(encoding)
    assert labels(read(tmp_path, sheet, [f"{name}.wav", "a.wav"]))[f"{name}.wav"][1] is True


def test_a_code_page_that_names_cannot_settle_is_asked_for(tmp_path):
    sheet, names = b"file,murmur\nx\xe8,1", ["xè.wav", "xč.wav"]
    with pytest.raises(StethoError, match=r"row 2: .*--encoding"):
        read(tmp_path, sheet, names)
    assert list(labels(read(tmp_path, sheet, names, encoding="cp1250"))) == ["xč.wav"]


@pytest.mark.parametrize(
    "sheet",
    [
        "Clinic findings, March; checked\n,,\n\n" + SHEET.replace("\n", "\n,\n\n"),
        "sep=;\n" + SHEET.replace(",", ";"),
        SHEET.upper(),
        SHEET.replace("file,murmur", " File_Name , Murmur (yes/no)?"),
        SHEET.replace("yes", "Present").replace("no", "ABSENT"),
        SHEET.replace("yes", "1").replace("no", "0.0"),
        SHEET.replace("file,murmur", "Arquivo,Sopro").replace("yes", "Sim").replace("no", "Não"),
        SHEET.replace("murmur", "label").replace("yes", "murmur").replace("no", "normal"),
        SHEET.replace(",", "\u00a0, "),
        SHEET.replace("José", "C:\\Users\\clinic\\José"),
        SHEET.replace(".wav", ".m4a"),
        SHEET + SHEET,
        SHEET.replace("yes", "1E+00").replace("no", '"0,00"'),
        SHEET.encode().replace(b"yes", b"yes,\x92"),
        unicodedata.normalize("NFD", SHEET),
        workbook(
            [["Read me"]], [["Title"], [], *([None, *r] for r in csv.reader(SHEET.split("\n")))]
        ),
    ],
    ids=range(16),
)
def test_sheets_as_people_type_them(tmp_path, sheet):
    found = read(tmp_path, sheet)
    assert labels(found) == EXPECTED
    assert found.warnings() == []


def test_cells_that_excel_made_numbers_and_booleans(tmp_path):
    sheet = workbook([["ID", "Murmur", "Abnormal"], [7, True, 1.0], [12.0, False, -1]])
    assert labels(read(tmp_path, sheet, ["007.wav", "12.wav"])) == {
        "007.wav": ("007", True, True),
        "12.wav": ("12", False, False),
    }


def test_what_is_left_out_is_reported(tmp_path):
    found = read(tmp_path, "file,murmur\n\nJosé_AV,unknown\ngone.wav,no\n,yes\nb 2,\nTotal,2\n")
    assert [(r.murmur, r.row) for r in found.recordings] == [(None, 3)]
    assert found.warnings() == [
        "labels.csv: row 4: no recording is named 'gone.wav'",
        "labels.csv: row 5: names no recording",
        "labels.csv: row 7: no recording is named 'Total'",
        f"{tmp_path / 'José_MV.flac'}: has no label in labels.csv",
        f"{tmp_path / 'b 2.WAV'}: has no label in labels.csv",
    ]


def test_the_patient_column_groups_recordings_and_finds_their_folder(tmp_path):
    sheet = "patient,file,murmur\np1,AV,yes\np2,AV.wav,no\nP2,extra,no\np3,AV,yes"
    found = read(tmp_path, sheet, ["p1/AV.wav", "p2/AV.wav", "extra.wav"])
    assert labels(found) == {
        "p1/AV.wav": ("p1", True, None),
        "p2/AV.wav": ("p2", False, None),
        "extra.wav": ("p2", False, None),
    }
    assert found.warnings() == ["labels.csv: row 5: no recording is named 'AV'"]


def test_a_row_may_label_a_whole_patient(tmp_path):
    names = ["10_AV.wav", "10_MV_2.wav", "101_AV.wav", "p/p_AV.wav", "p/second.wav"]
    found = read(tmp_path, "Patient ID,Murmur,Outcome\n10,Present,Abnormal\np,Absent,Normal", names)
    assert labels(found) == {
        **dict.fromkeys(names[:2], ("10", True, True)),
        **dict.fromkeys(names[3:], ("p", False, False)),
    }
    assert found.unlabelled == (tmp_path / "101_AV.wav",)


def test_like_names_in_different_folders_are_different_patients(tmp_path):
    sheet = f"file,murmur\nx\\1_AV,1\n{tmp_path.name}/y/1_AV.wav,0\nz/2_AV.wav,1"
    found = read(tmp_path, sheet, ["x/1_AV.wav", "y/1_AV.wav", "y/2_AV.wav"])
    # y may be one patient with two takes, so each of its files stands alone.
    assert labels(found) == {
        "x/1_AV.wav": ("x", True, None),
        "y/1_AV.wav": ("y/1_AV.wav", False, None),
    }


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        ("file,murmur\n\nc,maybe", "row 3: 'maybe' is not an answer"),
        ("file,murmur\nc,2", "row 2: '2' is not an answer"),
        ("file,murmur\nc,yes\nC.wav,no", "row 3: disagrees with row 2"),
        ("file,murmur\nc,no\na,yes", "row 3: 'a' could be .*a.wav or .*a.wav"),
        ("patient,murmur\na,yes", "row 2: 'a' could be x/a or y/a"),
        ("Title,\nfile,label\nc,1", "row 2: the column 'label' could mean"),
        ("file,murmur,Murmur?\nc,1,0", "row 1: both 'murmur' and 'Murmur\\?'"),
        ('file,murmur,note\nc,1,"loud\nx/a,0,\n', 'row 2: a " is never closed'),
        ("file,murmur\nd,1", "no row gives a label .*row 2: 'd'"),
        ("c,1\nx/a,0", "needs a header row"),
        ("", "needs a header row"),
        (b"\xd0\xcf\x11\xe0 old", "Save it as xlsx or CSV"),
        (workbook([["file", "murmur"], ["c", 1]])[:900], "not a readable xlsx"),
        (workbook(*[[["file", "murmur"], ["c", 1]]] * 2), "both hold labels"),
    ],
    ids=range(14),
)
def test_doubt_is_an_error_that_names_the_row(tmp_path, sheet, message):
    with pytest.raises(StethoError, match=f"labels.csv: .*{message}"):
        read(tmp_path, sheet, ["x/a.wav", "y/a.wav", "c.wav"])


def test_a_blank_file_cell_is_named_as_the_cause_of_a_disagreement(tmp_path):
    with pytest.raises(StethoError, match=r"row 3: disagrees .* A row with no file labels all"):
        read(tmp_path, "file,patient,murmur\nJosé_AV,José,yes\n,José,no\n")


def test_finding_the_sheet(tmp_path):
    (tmp_path / "~$labels.xlsx").touch()  # Excel's lock file
    assert read(tmp_path, SHEET).sheet.name == "labels.csv"
    (tmp_path / "other.XLSX").touch()
    with pytest.raises(StethoError, match=r"several spreadsheets.*--labels"):
        read_labelled_folder(tmp_path)
    with pytest.raises(StethoError, match="No such file"):
        read_labelled_folder(tmp_path, tmp_path / "gone.csv")
    with pytest.raises(StethoError, match="not a folder with sound files"):
        read_labelled_folder(tmp_path / "gone")


def test_the_published_circor_table_is_a_label_sheet(data):
    found = read_labelled_folder(data / "as-published" / "circor")
    assert {(r.patient, r.murmur) for r in found.recordings} == {
        ("29378", None),
        ("40840", True),
        ("43852", False),
    }
    assert len(found.recordings) == 10


def test_any_note_leaves_the_labels_alone(tmp_path):
    @given(st.lists(st.text(), min_size=3, max_size=3), st.sampled_from(",;\t|"))
    def check(notes, separator):
        file = io.StringIO()
        rows = zip(["note", *notes], csv.reader(SHEET.splitlines()), strict=True)
        csv.writer(file, delimiter=separator).writerows([note, *row] for note, row in rows)
        assert labels(read(tmp_path, file.getvalue())) == EXPECTED

    check()


def test_any_bytes_give_labels_or_a_clear_error(tmp_path):
    @given(st.sampled_from([b"", b"\xff\xfe", b"PK\3\4", b"sep=", SHEET.encode()]), st.binary())
    def check(start, rest):
        with contextlib.suppress(StethoError):
            assert labels(read(tmp_path, start + rest)).keys() <= EXPECTED.keys()

    check()


TWO = ["a_AV.wav", "a_MV.wav", "b_AV.wav", "b_MV.wav"]


def murmurs(found):
    return [recording.murmur for recording in found.recordings]


@pytest.mark.parametrize(
    ("heading", "no", "yes"),
    [
        ("Nome do arquivo;Sopro cardíaco", "FALSO", "VERDADEIRO"),
        ("Nombre del archivo;¿Tiene soplo?", "No", "Sí"),
        ("Grabación;Soplo cardíaco (S/N)", "N", "S"),
        ("Nom de l'enregistrement;Présence d\u2019un souffle", "FAUX", "VRAI"),
        ("Fichier;Diagnostic", "sans souffle", "souffle"),
        ("FileName;HasMurmur", "0", "1"),
        ("file;murmur (0/1)", "0", "1"),
        ("file;murmur (0=present, 1=absent)", "1", "0"),
        ("file;Murmur [yes=1 / no=2]", "2", "1.0"),
        ("file;murmur: 1 - absent 2 - present", "1", "2"),
        ("file;murmur 0=yes 1=no", "1", "0"),
        ("file;murmur (0 = present)", "1", "0"),
        ("file;murmur (-1 absent, 1 present, 0 unknown)", "-1", "1"),
        ("file;Sopro (1=não, 2=sim)", "1", "2"),
        ("file;murmur (A=absent, P=present)", "a", "P"),
        ("file;label (0=murmur, 1=normal)", "1", "0"),
        ("Fichier;Souffle (O/N)", "N", "O"),
        ("file;murmur_yn", "-", "+"),
        ("file;murmur", "not present", "Yes (systolic, 2/6)"),
    ],
)
def test_headings_legends_and_answers(tmp_path, heading, no, yes):
    assert murmurs(read(tmp_path, f"{heading}\na_AV;{no}\nb_AV;{yes}", TWO)) == [False, True]


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        ("file,murmur\na_AV,0\nb_AV,-1", "row 3: '-1' is not an answer"),
        ("file,abnormal\na_AV,-1\nb_AV,0", "row 3: .* both 0 and -1"),
        ("file;murmur (1=no, 2=yes)\na_AV;0", "row 2: '0' is not in the heading's legend"),
        ("file;murmur (0=none, 1=innocent)\na_AV;1", "row 2: .*calls 'innocent'"),
        ("file;murmur (0/1 = yes/no)\na_AV;1", "row 1: the legend .* is unclear"),
        ("Key: 0 = present, 1 = absent\nfile,murmur\na_AV,1", "row 1: this legend"),
        ("file,murmur\na_AV,1\n0=present,1=absent", "row 3: this legend"),
        ("0 = normal; 1 = abnormal\nfile,normal\na_AV,1", "row 1: this legend"),
        ("file,murmur\na_AV,murmur (-)", "row 2: .* is not an answer"),
        ("file,no murmur\na_AV,1", "needs a header row"),
        ("file,murmur,murmur_score\na_AV,present,0.9", "stetho's own results"),
        ("file,verdict,murmur\na_AV,refer,present", "stetho's own results"),
        ("file,murmur,grade,timing,heart_rate_bpm\na_AV,present,,,80", "stetho's own results"),
        ("file,murmur\na_AV,O\nb_AV,1", "row 2: 'O' is not an answer"),
        ("file,murmur,,code,means\na_AV,0,,0,present\nb_AV,1,,1,absent", "row 2: this legend"),
        ("patient,murmur,\n,no,yes\na,0,1\nb,1,0", "row 2: 'murmur' stands over several"),
        ("patient,no murmur AV\na,1", "needs a header row"),
    ],
)
def test_codes_that_could_be_misread_are_refused(tmp_path, sheet, message):
    with pytest.raises(StethoError, match=message):
        read(tmp_path, sheet, TWO)


@pytest.mark.parametrize("encoding", ["cp1252", "mac_roman", "cp850"])
def test_accents_in_a_legend_in_any_code_page(tmp_path, encoding):
    sheet = "Gravação;Sopro cardíaco (0=sim, 1=não)\na_AV;1\nb_AV;0".encode(encoding)
    assert murmurs(read(tmp_path, sheet, TWO)) == [False, True]


def test_a_legend_elsewhere_in_the_workbook(tmp_path):
    rows = [["file", "murmur"], ["a_AV", 0], ["b_AV", 1]]
    for usual in ([["0 = absent"], ["1 = present"]], [[0, "no"], [1, "yes"]], [["sex: 0 = boy"]]):
        assert murmurs(read(tmp_path, workbook(rows, usual), TWO)) == [False, True]
    for reverse in ([["Key"], ["0 = present"]], [["Key"], [0, "sim"], [1, "não"]]):
        with pytest.raises(StethoError, match=r"tab .*, row 2: this legend"):
            read(tmp_path, workbook(rows, reverse), TWO)
    book = openpyxl.load_workbook(io.BytesIO(workbook(rows)))
    book.worksheets[1]["B1"].comment = openpyxl.comments.Comment("0=present\n1=absent", "")
    book.save(file := io.BytesIO())
    with pytest.raises(StethoError, match="comment: this legend"):
        read(tmp_path, file.getvalue(), TWO)


@pytest.mark.parametrize(
    "header",
    [
        "patient,murmur AV,Murmur at the apex",
        "paciente,Sopro no foco aórtico,Sopro mitral",
        "patient,murmur,\n,AV,MV",
        "patient,murmur (1=yes),\npatient,aortic,mitral",
    ],
)
def test_a_murmur_column_for_each_site(tmp_path, header):
    found = read(tmp_path, f"{header}\na,0,1\nb,0,0", TWO)
    assert murmurs(found) == [False, True, False, False]
    assert found.warnings() == []


def test_a_row_that_is_blank_at_every_site_labels_nothing(tmp_path):
    found = read(tmp_path, "patient,murmur AV,murmur MV\na,0,1\nb,,", TWO)
    assert [path.name for path in found.unlabelled] == TWO[2:]


def test_a_patient_may_be_spelt_otherwise_than_in_the_files(tmp_path):
    names = ["P007_AV.wav", "P070_AV.wav", "jose_silva_AV.wav"]
    found = read(tmp_path, "patient,murmur\n7,yes\npatient 70,no\nJosé Silva,yes", names)
    assert murmurs(found) == [True, False, True]
    with pytest.raises(StethoError, match="'7' could be"):
        read(tmp_path, "patient,murmur\n7,yes", ["child7_AV.wav"])


def test_merged_cells(tmp_path):
    book = openpyxl.Workbook()
    rows = [["patient", "file", "Findings"], [None, None, "murmur"]]
    for row in [*rows, ["P1", "w", "no"], [None, "x"], ["P2", "y", "yes"], [None, "z", "no"]]:
        book.active.append(row)
    for area in ("A1:A2", "B1:B2", "A3:A4", "C3:C4", "A5:A6"):
        book.active.merge_cells(area)
    book.save(file := io.BytesIO())
    found = read(tmp_path, file.getvalue(), [f"{name}.wav" for name in "wxyz"])
    assert [r.patient for r in found.recordings] == ["P1", "P1", "P2", "P2"]
    assert murmurs(found) == [False, False, True, False]


@pytest.mark.parametrize(
    ("sheet", "patients", "expected"),
    [
        ("patient,file,murmur\nP,a_AV,0\n,a_MV,1\nQ,b_AV,0\n,b_MV,0", "PPQQ", [0, 1, 0, 0]),
        ("patient,file,murmur\nP,a_AV,1\n,a_MV,\nQ,b_AV,0\n,b_MV,", "PPQQ", [1, 1, 0, 0]),
        ("patient,file,murmur\nP,a_AV,1\n,b_AV,0", "Pb", [1, 0]),
        ("patient,site,murmur\na,aortic,0\n,apex,1\nb,AV,0", "aab", [0, 1, 0]),
        ("patient,file,murmur\nP,a_AV,0\nidem,a_MV,1\nQ,b_AV,0\nidem,b_MV,0", "PPQQ", [0, 1, 0, 0]),
        ("patient,file,murmur\n-,a_AV,1\n-,b_AV,0", "ab", [1, 0]),
    ],
)
def test_blanks_under_a_patient(tmp_path, sheet, patients, expected):
    found = read(tmp_path, sheet, TWO)
    assert "".join(r.patient for r in found.recordings) == patients
    assert murmurs(found) == expected


def test_patients_come_from_the_one_grouping(tmp_path):
    names = ["p1/AV/rec.wav", "p1/MV/rec.wav", "Mit_ana.wav", "Aor_ana.wav"]
    found = read(tmp_path, "patient,murmur\np1,yes\nana,no", names)
    assert [(r.patient, r.site, r.murmur) for r in found.recordings] == [
        ("ana", "AV", False),
        ("ana", "MV", False),
        ("p1", "AV", True),
        ("p1", "MV", True),
    ]


def test_an_exports_own_results_are_no_labels(tmp_path):
    folder = tmp_path / "export"
    shutil.copytree(Path(__file__).parents[1] / "fixtures/format-1/export", folder)
    for name in ("recordings.csv", "exams.csv"):
        with pytest.raises(StethoError, match="stetho's own results"):
            read_labelled_folder(folder, folder / name)
        header, *rows = (folder / name).read_text("utf-8-sig").splitlines()
        for added in ("confirmed murmur", "murmur"):
            lines = [f"{header},{added}", *(f"{row},unknown" for row in rows)]
            (folder / "mine.csv").write_text("\n".join(lines))
            found = read_labelled_folder(folder)
            assert [(r.murmur, r.abnormal) for r in found.recordings] == [(None, None)] * 2
            assert len({r.patient for r in found.recordings}) == 1


def test_physionets_reference_and_the_bmd_hs_table(data):
    folder = data / "physionet2016" / "training-c"
    expected = dict(csv.reader((folder / "REFERENCE.csv").read_text().splitlines()))
    found = read_labelled_folder(folder)
    assert {r.patient: "1" if r.abnormal else "-1" for r in found.recordings} == expected
    assert found.warnings() == []
    found = read_labelled_folder(data / "bmd-hs")
    with (data / "bmd-hs" / "train.csv").open(encoding="utf-8-sig") as table:
        expected = {row["patient_id"]: row["N"] == "0" for row in csv.DictReader(table)}
    assert {r.patient: r.abnormal for r in found.recordings} == expected
    assert [path.stem for path in found.unlabelled] == ["MD_085_sit_Tri6_06"]
