import shutil
from collections import Counter, defaultdict

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from stetho.errors import StethoError
from stetho.simulate import heart_sound
from stetho_tools.datasets.bmd_hs import load_bmd_hs
from stetho_tools.datasets.breath import load_breath
from stetho_tools.datasets.circor import load_circor, read_states
from stetho_tools.datasets.intervals import load_intervals
from stetho_tools.datasets.physionet2016 import load_physionet2016
from stetho_tools.datasets.recording import FOLDS, derived_fold
from stetho_tools.datasets.tables import read_table
from stetho_tools.datasets.textbook import load_textbook
from support.derived import is_derived

LOADERS = {"circor": load_circor, "physionet2016": load_physionet2016}


@pytest.fixture(scope="module")
def corpora(data):
    return {name: {r.name: r for r in load(data / name)} for name, load in LOADERS.items()}


def subjects(recordings):
    names = defaultdict(set)
    for recording in recordings:
        names[recording.group].add(recording.name)
    return {frozenset(group) for group in names.values()}


def test_every_recording_is_loaded(data, corpora):
    circor, adults = corpora["circor"], corpora["physionet2016"]
    patients = {r.patient for r in circor.values()}
    assert set(circor) == {path.stem for path in data.glob("circor/training_data/*.flac")}
    assert patients == {row[0] for row in read_table(data / "circor/training_data.csv")[1:]}
    kept = data.glob("physionet2016/annotations/**/REFERENCE_withSQI.csv")
    assert set(adults) == {row[0] for path in kept for row in read_table(path)}
    assert {r.source for r in adults.values()} == set("abcdef")
    if not is_derived(data):
        assert (len(circor), len(patients), len(adults)) == (2372, 707, 2364)


@pytest.mark.parametrize("corpus", LOADERS)
def test_derived_groups_are_the_given_ones(data, corpora, tmp_path, corpus):
    for path in (data / corpus).iterdir():
        if path.name != "folds.csv":
            (tmp_path / path.name).symlink_to(path)
    derived = LOADERS[corpus](tmp_path)
    assert subjects(derived) == subjects(corpora[corpus].values())
    for recordings in (derived, corpora[corpus].values()):
        assert len({(r.group, r.fold) for r in recordings}) == len(subjects(recordings))
        sizes = Counter(r.fold for r in recordings)
        assert sorted(sizes) == list(range(FOLDS))
        assert min(sizes.values()) > 0.14 * len(recordings)


@pytest.mark.parametrize("corpus", LOADERS)
def test_states_follow_the_cardiac_cycle(corpora, corpus):
    annotated = [r.states for r in corpora[corpus].values() if len(r.states)]
    assert len(annotated) > 0.85 * len(corpora[corpus])
    steps = np.concatenate([np.diff(states[:, 2]) % 4 for states in annotated])
    assert np.mean(steps == 1) > 0.98
    spans = np.concatenate(annotated)
    lengths = [np.median(np.diff(spans[spans[:, 2] == state, :2])) for state in range(4)]
    assert 0.08 < lengths[2] < lengths[0] < lengths[1] < lengths[3] < 0.5


def test_published_circor(data):
    recordings = {r.name: r for r in load_circor(data / "as-published" / "circor")}
    assert len(recordings) == 10
    loud, none, poor = (recordings[f"{patient}_MV"] for patient in (40840, 43852, 29378))
    assert (loud.patient_murmur, loud.murmur, loud.grade) == ("present", True, 3)
    assert (none.patient_murmur, none.murmur, none.grade, none.timing) == (
        "absent",
        False,
        None,
        None,
    )
    assert (poor.patient_murmur, poor.murmur, poor.clean) == ("unknown", None, False)


@pytest.mark.parametrize("corpus", LOADERS)
def test_both_forms_give_the_same_recordings(data, corpora, corpus):
    published = LOADERS[corpus](data / "as-published" / corpus)
    assert len(published) >= 10
    for recording in published:
        other = corpora[corpus][recording.name]
        assert (recording.abnormal, recording.patient_murmur) == (
            other.abnormal,
            other.patient_murmur,
        )
        ours, theirs = recording.samples(), other.samples()
        if corpus == "circor":
            assert np.array_equal(recording.states, other.states)
            assert abs(len(ours) - len(theirs)) <= 1
            assert np.corrcoef(ours[:9000], theirs[:9000])[0, 1] > 0.99
        else:
            assert np.array_equal(ours, theirs)


def test_a_murmur_counts_only_where_it_was_heard(corpora):
    present = [r.murmur for r in corpora["circor"].values() if r.patient_murmur == "present"]
    assert 0.7 < np.mean(present) < 0.9
    assert not any(r.murmur for r in corpora["circor"].values() if r.patient_murmur != "present")
    assert {r.murmur for r in corpora["physionet2016"].values() if r.source == "e"} == {None}


def test_published_2016_annotations(data, tmp_path):
    shutil.copytree(data / "as-published/physionet2016/training-a", tmp_path / "training-a")
    (folder := tmp_path / "annotations" / "any name").mkdir(parents=True)
    (folder / "REFERENCE_withSQI.csv").write_text("a0001,1,0\n")  # a0007 is withdrawn
    marks = [(1, "S1"), (201, "systole"), (601, "(N"), (701, "S2"), (901, "N)")]
    marks += [(1001, "diastole"), (2001, "S1")]
    savemat(folder / "a0001_StateAns.mat", {"state_ans": np.array(marks, object)})
    [recording] = load_physionet2016(tmp_path)
    assert (recording.name, recording.abnormal, recording.clean) == ("a0001", True, False)
    assert recording.states.tolist() == [[0, 0.1, 0], [0.1, 0.3, 1], [0.5, 1, 3]]


SPANS = st.lists(st.tuples(st.floats(0, 60), st.floats(0.01, 2), st.integers(0, 4)))
BAD_LINES = st.sampled_from(
    ["", "0\t0\t28", "1 2", "nan nan 1", "1 inf 2", "3 2 1", "a b c", "1 2 1.5"]
)


def test_good_tsv_lines_survive_bad_ones(tmp_path):
    @given(SPANS, st.lists(BAD_LINES), st.sampled_from(["\n", "\r\n"]), st.randoms())
    def check(spans, bad, newline, random):
        lines = [f"{start}\t{start + length}\t{state}" for start, length, state in spans] + bad
        random.shuffle(lines)
        (tmp_path / "a.tsv").write_bytes(newline.join(lines).encode())
        expected = sorted([s, s + length, state - 1] for s, length, state in spans if state)
        assert read_states(tmp_path / "a.tsv").tolist() == expected

    check()


def test_any_bytes_give_well_formed_spans(tmp_path):
    @given(st.binary() | st.text("0123456789.-e \t\n").map(str.encode))
    def check(content):
        (tmp_path / "a.tsv").write_bytes(content)
        start, end, state = read_states(tmp_path / "a.tsv").T
        assert ((start >= 0) & (start < end) & np.isin(state, range(4))).all()

    check()
    assert read_states(tmp_path / "missing.tsv").shape == (0, 3)


FORMS = pytest.mark.parametrize("published", [True, False], ids=["published", "flac"])
BMD_HS_TABLE = "patient_id,AS,AR,MR,MS,N\r\npatient_001,1,0,0,1,0\r\npatient_090,0,0,0,0,1\r\n"


def write_sounds(folder, names, published, published_rate):
    rate, suffix = (published_rate, ".wav") if published else (2000, ".flac")
    folder.mkdir(exist_ok=True)
    for name in names:
        soundfile.write(folder / f"{name}{suffix}", heart_sound(2.5, rate=rate), rate)
    (folder / "notes.txt").touch()


@FORMS
def test_valve_patients(tmp_path, published):
    names = ["MD_001_sit_Tri6_06", "MD_001_sup_Aor", "MD_001_sup_Pul", "N_090_sit_Mit"]
    write_sounds(tmp_path / "train", [*names, "MR_002_sit_Mit"], published, 4000)
    (tmp_path / "train.csv").write_text(BMD_HS_TABLE)
    found = load_bmd_hs(tmp_path)
    assert [(r.name, r.patient, r.site, r.lesions, r.murmur) for r in found] == [
        (names[0], "patient_001_sit", "TV", ("AS", "MS"), None),
        (names[1], "patient_001_sup", "AV", ("AS", "MS"), None),
        (names[2], "patient_001_sup", "PV", ("AS", "MS"), None),
        (names[3], "patient_090_sit", "MV", (), False),
    ]
    assert {(r.group, r.fold) for r in found[:3]} == {("patient_001", derived_fold("patient_001"))}
    assert len(found[0].samples()) == 5000
    fold = (found[0].fold + 1) % FOLDS
    (tmp_path / "folds.csv").write_text(f"patient,fold\npatient_001,{fold}\n")
    assert [r.fold for r in load_bmd_hs(tmp_path)] == [fold] * 3 + [found[3].fold]


@pytest.mark.parametrize("table", ["", BMD_HS_TABLE.replace(",", ";"), BMD_HS_TABLE[:-8]])
def test_a_changed_valve_table_is_refused(tmp_path, table):
    (tmp_path / "train.csv").write_text(table)
    with pytest.raises(StethoError, match="not as it was published"):
        load_bmd_hs(tmp_path)


@FORMS
def test_a_childs_breaths_share_a_fold(tmp_path, published):
    write_sounds(tmp_path, ["11_4.4_1_p1_1", "11_4.5_1_p2_7", "22_0.4_0_p1_9"], published, 8000)
    first, second = derived_fold("11"), derived_fold("22")
    assert [clip.fold for clip in load_breath(tmp_path)] == [first, first, second]
    fold = (first + 1) % FOLDS
    (tmp_path / "folds.csv").write_text(f"file,child,label,fold\n11_4.4_1_p1_1,11,CAS,{fold}\n")
    assert [clip.fold for clip in load_breath(tmp_path)] == [fold, fold, second]


@FORMS
def test_a_textbook_clip_is_looped(tmp_path, published):
    for diagnosis in ("MS", "N"):
        write_sounds(tmp_path / diagnosis, [f"New_{diagnosis}_001"], published, 8000)
    clips = load_textbook(tmp_path)
    assert [clip.diagnosis for clip in clips] == ["MS", "N"]
    samples = clips[0].samples()
    assert len(samples) == 24_000
    assert samples.any()
    assert np.array_equal(samples[5000:], samples[:-5000])
    assert load_textbook(tmp_path / "absent") == []


def test_intervals_are_read_as_written(tmp_path):
    intervals = st.lists(st.integers(1, 2500), min_size=1, max_size=5)
    rows = st.tuples(st.sampled_from("1234567"), st.sampled_from(["AFIB", "N"]), intervals)

    @given(st.lists(rows))
    def check(rows):
        lines = [f"{record},{rhythm},{' '.join(map(str, ms))}\n" for record, rhythm, ms in rows]
        (tmp_path / "intervals.csv").write_text("".join(["record,rhythm,intervals_ms\n", *lines]))
        runs = load_intervals(tmp_path)
        assert [(r.patient, r.fibrillation, r.seconds.tolist()) for r in runs] == [
            (record, rhythm == "AFIB", [n / 1000 for n in ms]) for record, rhythm, ms in rows
        ]
        patients = {run.patient for run in runs}
        assert len({(run.patient, run.fold) for run in runs}) == len(patients)
        assert len({run.fold for run in runs}) == min(len(patients), FOLDS)

    check()


@pytest.mark.parametrize("row", ["1,AFIB", "1,N,800 8x0"])
def test_damaged_intervals_are_refused(tmp_path, row):
    (tmp_path / "intervals.csv").write_text(f"record,rhythm,intervals_ms\n{row}\n")
    with pytest.raises(StethoError, match=r"intervals\.csv is damaged"):
        load_intervals(tmp_path)


def test_every_real_valve_exam_has_its_four_sites(data):
    recordings = load_bmd_hs(data / "bmd-hs")
    assert len(recordings) == len(list(data.glob("bmd-hs/train/*.flac")))
    exams = {r.patient for r in recordings}
    assert len({(r.patient, r.site) for r in recordings}) == len(recordings) == 4 * len(exams)
    assert len({(r.group, r.fold) for r in recordings}) == len(exams) / 2
    assert all(r.name.startswith("N_") == (not r.lesions) for r in recordings)
    assert len({(r.fold, bool(r.lesions)) for r in recordings}) == 2 * FOLDS


def test_real_breaths_fill_every_fold(data):
    children = Counter((c.path.name.split("_")[0], c.fold) for c in load_breath(data / "breath"))
    assert len(children) == len({child for child, _ in children})
    assert max(children.values()) == 3
    assert {fold for _, fold in children} == set(range(FOLDS))


def test_real_fibrillation_is_irregular(data):
    runs = load_intervals(data / "rhythm")
    assert {len(run.seconds) for run in runs} == {120}
    assert len({(run.fold, run.fibrillation) for run in runs}) == 2 * FOLDS
    steps = np.array([np.median(np.abs(np.diff(np.log(run.seconds)))) for run in runs])
    fibrillation = np.array([run.fibrillation for run in runs])
    assert np.median(steps[~fibrillation]) < 0.05 < 0.1 < np.median(steps[fibrillation])
