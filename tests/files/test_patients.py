import csv
import shutil
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stetho.grouping.names import site_from_path
from stetho.grouping.study import Grouping, Study, find_study
from stetho_tools.datasets.tables import read_table

EXPORT = Path(__file__).parents[1] / "fixtures" / "format-1" / "export"


def find_patients(paths, **options):
    return find_study(paths, Grouping(**options)).patients


def doubts(patients):
    return list({patient.doubt for patient in patients if patient.doubt})


@pytest.fixture
def sort(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(names, loose=False, **options):
        files = [Path("in", f"{name}.wav") for name in names.split()]
        for file in files:
            file.parent.mkdir(parents=True, exist_ok=True)
            file.touch()
        return find_patients(files if loose else [Path("in")], **options)

    return run


@pytest.mark.parametrize(
    ("site", "names"),
    [
        ("AV", "40840_AV|MD_001_sup_Aor|p1 RUSB|aortic valve 3|foco aórtico|foyer_aortique_Léa"),
        ("AV", "MariaAV|AV_child1|Av_sitting|mitral stenosis aortic area|p1.AV.take2"),
        ("PV", "maria-pv|p1_LUSB|N_089_sit_Pul|Válvula pulmonar|pulmonaire 2"),
        ("TV", "TV2|LLSB|MD_085_sit_Tri6_06|tricúspide|foyer tricuspidien"),
        ("MV", "50782_MV_1|child 7 Mitral (2)|apex|ápice|child1Mit|Tri_Wahyuni_MV"),
        ("MV", "Av. Brasil 12 mitral|aortic stenosis apex|estenose aórtica foco mitral"),
        (None, "mitral regurgitation|estenose mitral|mitral valve prolapse|AV block|AV_or_MV"),
        (None, "Av. Brasil|av. paulista 3|Posto Av Brasil|AV. BRASIL|Av 9 de Julio"),
        ("AV", "p1_Ao|right upper sternal border|child 2 2nd right ICS|2º EIC direito"),
        ("PV", "p4 left upper sternal edge|borde esternal superior izquierdo"),
        ("TV", "child 2 left lower sternal border|bord sternal inférieur gauche|4th ICS left"),
        ("MV", "enfant 2 pointe|niño2_punta|Ponta Grossa 3 mitral"),
        (None, "Ponta Grossa|ao vivo|child 2 left sternal border|right lower sternal border"),
        (None, "avô|david|McAvoy|Smith|49630_Phc|12"),
    ],
)
def test_sites_as_people_type_them(site, names):
    found = {name: site_from_path(Path(f"{name}.wav")) for name in names.split("|")}
    assert found == dict.fromkeys(names.split("|"), site)


@pytest.mark.parametrize(
    "layout",
    [
        "child1_Aor child1_Mit | child2_Aor child2_Mit",
        "child1_AV | child2_MV",
        "1_AV_1 1_AV_2 1_Phc | 10_AV | 101_AV",
        "40840_AV | 43852_MV",
        "AV_maria MV_Maria | AV_joao MV_joão",
        "AV_017 MV_017 | AV_018 MV_018",
        "maria_AV MV_maria | joao_AV",
        "clinic_AV_017 clinic_MV_017 | clinic_AV_018",
        "2024-03-01_AV_child1 2024-03-01_MV_child1 | 2024-03-01_AV_child2",
        "p1_20240301_101500_AV p1_20240301_101612_MV | p2_20240301_103000_AV",
        "p1_sit_Mit p1_sup_Mit p1_Mit_noisy p1_other | p2_sit_Mit",
        "p1_01_AV p1_02_MV | p2_01_AV p2_02_MV",
        "child1 child1_b | child2",
        "a/AV a/MV a/MV_2 a/whatever | b/AV",
        "a/one a/two | b/REC001 b/REC002",
        "child1/AV/rec child1/MV/rec | child2/AV/0007 child2/apex/0008",
        "child1/AV/1 child1/AV/2 child1/MV/1 child1/MV/2",
        "AV/maria MV/maria | AV/joao MV/joao",
        "AV/maria/rec MV/maria/rec | AV/joao/rec",
        "maria_AV/rec maria_MV/rec | joao_AV/rec",
        "maria/sitting/AV maria/supine/AV | joao/sitting/AV",
        "x/1_AV | y/1_AV",
        "ana/1_AV ana/2_PV ana/3_TV ana/4_MV",
        "KEN-CH-001_AV KEN-CH-001_MV | KEN-CH-002_AV KEN-CH-002_MV",
        "RHD_trial_001_AV RHD_trial_001_MV | RHD_trial_002_AV",
        "P_01_003_AV P_01_003_MV | P_01_004_AV",
        "KEN_001_AV KEN_001_MV | UGA_001_AV UGA_001_MV",
        "001_MV | 002_MV | 003_MV",
        "bed/240605_162025_AV bed/240605_162125_PV bed/240605_162325_MV",
        "bed/1717604425_AV bed/1717604485_PV bed/1717604545_MV",
        "maria_240605_162025_AV maria_240605_162325_MV | joao_240605_170000_AV",
        "maria_20240101_AV maria_20240301_AV maria_take2_MV | joao_20240101_AV",
        "ana/AV ana/MV ana/MV_noisy ana/loud_PV",
        "017/0001 017/0002 | 018/0003_AV 018/0004_MV | S19/S19_AV S19/S19_murmur_MV",
        "patient_data/001_AV patient_data/001_MV | patient_data/002_AV",
        "case_study_AV_001 case_study_MV_001 | case_study_AV_002",
        "ana/REC001_AV ana/REC002_AV ana/REC003_MV",
        "a0001 | a0002 | b0001",
        "RHD_001/rec1 RHD_001/rec2 | RHD_002/rec1",
        "017_1_AV 017_2_MV",
        "017_1_AV 017_2_MV | 018_1_AV 018_2_MV",
        "017_01_AV 017_02_MV | 018_01_AV 018_02_MV",
        "1_1_AV 1_1_MV | 1_2_AV 1_2_MV",
        "maria/AV_0001 maria/MV_0002 | joao/AV_0003 joao/MV_0004",
        "maria/AV maria/MV | maria_silva/AV maria_silva/MV",
        "ASD/ZCH0001 | ASD/ZCH0002 | ASD/ZCH0003",
        "20240301_101500_AV 20240301_101612_MV",
        "AV MV MV_2",
        "a b",
        "p1/quiet_AV p1/noisy_MV | ana/1_AV ana/2_MV",
        "p1_20240301_0930_AV p1_20240301_0945_MV | p2_20240301_1010_AV",
        "ana_2024-03-01_09.30_AV ana_2024-03-01_09.45_MV | rui_2024-03-01_10.10_AV",
        "20240301_1001_AV 20240301_1001_MV | 20240301_1002_AV",
        "p1/20240301_AV p1/20240302_MV | p2/day1/one p2/day1/two",
        "child_2_left_lower_sternal_border child_2_apex | child_4_left_upper_sternal_border",
    ],
)
def test_layouts(sort, layout):
    patients = sort(layout.replace("|", " "))
    found = {frozenset(str(file)[3:-4] for file in patient.files) for patient in patients}
    assert found == {frozenset(names.split()) for names in layout.split("|")}
    assert doubts(patients) == []
    assert len({patient.name for patient in patients}) == len(patients)


@pytest.mark.parametrize(
    "names",
    [
        "AV_1 MV_1 AV_2 MV_2",
        "AV/1 MV/1 AV/2 MV/2",
        "17_AV 18_MV",
        "1_AV 2_PV 3_TV 4_MV",
        "001_MV 002_AV 003_PV",
        "Kisumu_1_MV Kisumu_2_AV Kisumu_3_PV",
        "study/001_MV study/002_AV study/003_PV",
        "KEN-CH-01_AV KEN-CH-01_MV KEN-CH-02_AV KEN-CH-02_MV",
        "RHD_20240117_AV RHD_20240117_MV RHD_20240118_AV RHD_20240118_MV",
        "20240605_100231_AV 20240605_100231_MV 20240605_100232_AV 20240605_100232_MV",
        "x/20240605_100231_AV x/20240605_100231_MV x/20240605_110000_AV x/20240605_110000_MV",
        "017_AV 017_PV 017_murmur_MV",
        "normal_017_AV normal_017_PV murmur_017_MV",
        "maria_AV maria_PV maria_noisy_MV",
        "site1_AV_017 site1_MV_017 site1_AV_018 site1_MV_018",
        "p1_001_AV p1_002_MV",
        "ana/quiet_MV ana/loud_MV",
        "ASD/0001 ASD/0002 ASD/0003",
        "Kisumu_trial_01_AV Kisumu_trial_01_MV Kisumu_trial_02_AV Kisumu_trial_02_MV",
        "x/REC001_AV x/REC001_MV x/REC002_AV x/REC002_MV",
        "Kisumu_20240117_AV Kisumu_20240118_AV",
        "p1/pre_AV p1/pre_MV p1/post_AV p1/post_MV",
        "north/AV_1 north/MV_1 north/AV_2 north/MV_2",
        "p17_AV p17_PV patient17_MV",
        "x0001 x0002 x0003",
        "maria joao",
        "quiet_AV noisy_MV",
        "batch/40840_AV batch/40841_MV",
        "REC001_AV REC002_MV REC003_AV REC004_MV",
        "day1_AV_maria day1_MV_maria day1_AV_joao day1_MV_joao",
        "20240101_AV 20240102_MV",
        "north/20240101_AV north/20240101_MV north/20240102_AV north/20240102_MV",
        "2024-01-01_0930_AV 2024-01-01_0945_MV 2024-01-01_1130_AV",
        "clinic_AV_017 clinic_MV_018",
        "rec1 rec2 rec3 rec4 rec5",
        "day1/maria day1/joao",
        "VSD/rec1 VSD/rec2",
        "2024-03-01/maria 2024-03-01/joao",
        "mitral_stenosis/001 mitral_stenosis/002",
        "20240605_100231_AV 20240605_100231_loud_MV 20240605_100232_AV 20240605_100232_MV",
        "KXFMBPRT-000002_AV KXFMBPRT-000003_MV",
    ],
)
def test_files_in_doubt_are_not_combined(sort, names):
    patients = sort(names)
    assert [len(patient.files) for patient in patients] == [1] * len(names.split())
    [doubt] = doubts(patients)
    assert "not combined" in doubt
    assert all(len(patient.maybe) == len(patients) for patient in patients)
    assert len(sort(names, by_folder=True)) == 1


def test_a_file_of_nobodys_is_kept_out_of_the_others_exams(sort):
    patients = sort("p1_AV p1_MV p2_AV MV rec")
    assert {p.name: bool(p.doubt) for p in patients} == {
        "in/MV.wav": True,
        "in/p1": False,
        "in/p2": False,
        "in/rec.wav": True,
    }


@pytest.mark.parametrize(
    "names",
    [
        "normal/017_AV normal/017_PV murmur/017_MV",
        "normal/maria_AV murmur/maria_MV",
        "normal/017/AV murmur/017/MV",
        "017/AV 017/PV 017_MV",
        "017/AV 017/PV 017_redo/MV",
        "ana/AV ana/MV ana/loud/MV",
        "ana/017_AV ana/017_MV ana/loud/017_MV",
        "p1/visit1/AV p1/visit2/MV",
        "normal/017_AV normal/017_MV murmur/017_MV",
        "normal/20240605_100231/AV murmur/20240605_100231/MV",
        "017/AV 017/MV 017_loud/AV 017_loud/MV",
        "quiet_AV quiet_PV loud_MV",
        "017_visit1_AV 017_visit1_PV 017_visit2_MV",
        "maria/AV maria/PV maria2/MV",
        "P01/AV P01/MV unsorted/P01_MV",
        "maria/normal/AV maria/murmur/MV",
        "maria_AV maria_MV maria_loud_AV maria_loud_MV",
        "017_before_AV 017_before_MV 017_after_AV 017_after_MV",
    ],
)
def test_namesakes_may_be_one_patient(sort, names):
    patients = sort(names)
    assert [len(patient.maybe) for patient in patients] == [len(names.split())] * len(names.split())
    [doubt] = doubts(patients)
    assert "may be one patient's" in doubt


@pytest.mark.parametrize(
    ("names", "told"),
    [
        ("Kisumu_20240117_AV Kisumu_20240305_MV", "in: files whose names differ"),
        ("Kisumu_AV_1 Kisumu_MV_1 Kisumu_AV_2 Kisumu_MV_2", "in: files whose names differ"),
        ("north/maria north/joao", "in/north: files whose names differ"),
        ("north/p1/AV north/p1/MV south/p1/MV", "in/north/p1, in/south/p1: files with the same"),
        ("017_1_AV 017_1_MV 017_2_MV", "in/017_1, in/017_2: files with the same id, or nearly"),
        ("p1/AV p2/AV rec0412", "in: the files that lie beside patients' folders"),
        ("normal/017_MV murmur/017_MV", "in/murmur, in/normal: files with the same"),
        ("40840_AV 40840_MV_1 40840_MV_2 p1_sit_AV p1_sup_MV", ""),
        ("p1/one p1/two ana/AV ana/MV rui/AV", ""),
    ],
)
def test_a_run_says_what_it_assumed(sort, names, told):
    warnings = Study(sort(names)).warnings()
    assert [warning[: len(told)] for warning in warnings] == [told] * bool(told)
    assert Study(sort(names, by_folder=True)).warnings() == []


def test_a_folder_for_each_site_gives_the_site(sort):
    [patient] = sort("child1/AV/rec child1/mitral/rec")
    assert (patient.name, list(patient.sites.values())) == ("in/child1", ["AV", "MV"])


def test_loose_files(sort):
    assert [p.name for p in sort("x_AV x_MV other", loose=True)] == [None]
    assert [p.name for p in sort("x_AV x_MV y_AV", loose=True)] == ["x", "y"]
    assert [p.name for p in sort("a/AV a/MV b/AV", loose=True)] == ["in/a", "in/b"]


def test_an_export_is_sorted_by_its_records(tmp_path):
    shutil.copytree(EXPORT, tmp_path / "stick")
    with (EXPORT / "recordings.csv").open(encoding="utf-8-sig") as table:
        codes = {Path(row["file"]).name: row["code"] for row in csv.DictReader(table)}
    [patient] = find_patients([tmp_path])
    assert [codes[file.name] for file in patient.files] == [patient.label] * 2
    patient.files[0].unlink()
    assert find_patients([tmp_path])[0].missing == patient.missing + 1


def test_the_published_corpora(data):
    circor = find_patients([data / "circor"])
    assert len(circor) == len(read_table(data / "circor/training_data.csv")) - 1
    assert all({f.name.split("_")[0] for f in p.files} == {p.label} for p in circor)
    bmd = find_patients([data / "bmd-hs"])
    assert len(bmd) == len(read_table(data / "bmd-hs/train.csv")) - 1
    assert all(sorted(p.sites.values()) == sorted(["AV", "PV", "TV", "MV"] * 2) for p in bmd)
    assert doubts(circor + bmd) == []
    challenge = find_patients([data / "physionet2016" / "training-c"])
    assert {(len(p.files), p.doubt) for p in challenge} == {(1, None)}


@pytest.mark.parametrize(
    "who",
    ["p{}", "child_{}", "{}", "S0{}", "00{}", "KEN-CH-00{}", "RHD_trial_00{}", "RHD_2024011{}"],
)
@pytest.mark.parametrize(
    "layout",
    [
        *("{who}/{site}", "{who}/{site}/rec", "{site}/{who}", "{who}/{n}_{site}", "{who}/rec{n}"),
        *("{who}_{site}", "{site}_{who}", "{who}_{site}_{n}", "{who}_{n}_{site}", "x/{who}_{site}"),
        *("{who}_{note}_{site}", "{who}_{site}_{note}", "{who}/{note}_{site}"),
        *("{note}/{who}_{site}", "{note}/{who}/{site}", "{who}/240605_16{n}025_{site}"),
    ],
)
def test_a_study_is_sorted_rightly_or_in_doubt(sort, layout, who):
    """No exam holds two patients, and none is settled without all of its patient's files."""
    owners = {
        f"in/{layout.format(who=who.format(patient), site=site, n=n, note=note)}.wav": patient
        for patient in (1, 2, 3)
        for n, (site, note) in enumerate([("AV", "normal"), ("PV", "normal"), ("MV", "murmur")], 1)
    }
    for exam in sort(" ".join(name[3:-4] for name in owners)):
        [patient] = {owners[str(file)] for file in exam.files}
        theirs = {Path(name) for name in owners if owners[name] == patient}
        assert theirs <= exam.maybe.union(exam.files)


def test_every_file_has_exactly_one_patient(tmp_path):
    word = st.sampled_from(["AV", "Mit", "p", "1", "2", "007", "rec", "sit", "maria", "Av.", "²"])
    word |= st.sampled_from(["p1", "p_²", "CH", "20240605_100231", "take", "loud"])
    name = st.lists(word, min_size=1, max_size=4).map("_".join)

    @settings(max_examples=300)
    @given(st.lists(st.lists(name, min_size=1, max_size=2).map("/".join), unique=True, max_size=9))
    def check(names):
        files = [tmp_path / f"{name}.wav" for name in names]
        assert sorted(f for p in find_patients(files) for f in p.files) == sorted(files)

    check()
