"""Files with several signals, with names, and with a rate of their own."""

import json
import tracemalloc
from pathlib import Path

import edfio
import numpy as np
import openpyxl
import pytest
import scipy.io

from stetho.api import judge_file
from stetho.audio.files.finding import find_recordings
from stetho.audio.files.reading import Reading
from stetho.audio.files.samples import RecordingFile, read_blocks
from stetho.errors import StethoError
from stetho.pipeline import Pipeline
from stetho.simulate import heart_sound
from support.ecg import ecg

CLEAN = heart_sound(10, seed=3)
MURMUR = heart_sound(10, murmur="holosystolic", murmur_level=0.3)
SHORT, ECG = MURMUR[:4000], ecg(10)


def table(path, heading, line, rate=2000):
    path.write_text(heading + "\n" + "\n".join(line(n / rate, x) for n, x in enumerate(SHORT)))


def labchart(path, blocks=1):
    slow = ecg(10, rate=500)
    parts = [slow, CLEAN] * (blocks - 1) + [slow, MURMUR]
    ends = np.cumsum(list(map(len, parts)))
    tables = {
        "dataend": ends,
        "datastart": np.r_[0, ends[:-1]] + 1,
        "samplerate": [500, 2000] * blocks,
    }
    tables = {name: np.reshape(values, (blocks, 2)).T for name, values in tables.items()}
    scipy.io.savemat(path, {"data": np.concatenate(parts), "titles": ["Lead ", "Steth"], **tables})


def edf(path, file=edfio.Edf, signal=edfio.EdfSignal):
    signals = (("EKG", ecg(10, rate=200), 200), ("Mic 1", CLEAN, 2000), ("Mic 2", MURMUR, 2000))
    file([signal(x, rate, label=name) for name, x, rate in signals]).write(path)


def bdf(path):
    edf(path, edfio.Bdf, edfio.BdfSignal)


def rows(path):
    lines = (",".join([n, *map("{:.4f}".format, x)]) for n, x in (("MV", MURMUR), ("AV", CLEAN)))
    path.write_text("\n".join(lines))


def mat(**variables):
    return lambda path: scipy.io.savemat(path, variables)


@pytest.mark.parametrize(
    ("name", "write", "channel"),
    [
        ("a.mat", mat(ecg=ECG, steth=MURMUR, ambient_sound=CLEAN, fs=2000), "steth"),
        ("a.mat", mat(pcg=CLEAN, second=MURMUR[:16000], fs=2000, heart_rate=80), "second"),
        (
            "a.mat",
            mat(data=np.c_[ECG, MURMUR], labels=["ECG", "In2"], isi=0.5, isi_units="ms"),
            "In2",
        ),
        ("a.mat", mat(rest_state=MURMUR, label=np.arange(20000) % 4, fs=2000), "rest_state"),
        ("a.mat", labchart, "Steth"),
        ("a.mat", lambda path: labchart(path, 2), "Steth block 2"),
        ("a.npz", lambda path: np.savez_compressed(path, a=CLEAN, b=MURMUR, sr=2000), "b"),
        ("a.edf", edf, "Mic 2"),
        ("a.bdf", bdf, "Mic 2"),
        ("a.csv", rows, "MV"),
        ("a.json", lambda path: path.write_text(json.dumps([[*CLEAN], [*MURMUR]])), None),
    ],
    ids=range(11),
)
def test_the_signal_with_the_murmur_is_found_and_named(tmp_path, model, name, write, channel):
    write(path := tmp_path / name)
    assert find_recordings([tmp_path]) == [path]
    rate, warnings = 2000 if path.suffix in (".csv", ".json") else None, []
    result = judge_file(path, Pipeline(model), warnings.append, Reading(rate=rate))
    assert (result.verdict, result.channel_name) == ("refer", channel)
    assert result.heart_rate_bpm == pytest.approx(80, abs=3)
    [warning] = warnings
    assert f"{channel or 2} (refer)" in warning
    sound, rate = RecordingFile(path, None, Reading(rate=rate)).whole()
    assert (rate, len(sound), sound.shape[1] > 1) == (2000, 20000, True)


def test_a_channel_is_chosen_by_name_and_a_silent_site_is_not_cleared(tmp_path, model):
    noise = np.random.default_rng(0).normal(size=20000)
    np.savez(path := tmp_path / "a.npz", AV=CLEAN, MV=noise, fs=2000)
    assert judge_file(path, Pipeline(model), lambda _: None).verdict == "retry"
    chosen = judge_file(path, Pipeline(model), pytest.fail, Reading(channel="av"))
    assert (chosen.verdict, chosen.channel, chosen.channel_name) == ("no_finding", 1, "AV")
    with pytest.raises(StethoError, match="its channels are AV, MV"):
        judge_file(path, Pipeline(model), None, Reading(channel="steth"))


OPEN_SIGNALS = {"x": {"sampling rate": 4000, "column": ["nSeq", "DI", "A1"], "sensor": ["RAW"]}}


@pytest.mark.parametrize(
    ("heading", "line", "name"),
    [
        ("time,pcg,label", lambda t, x: f"{t:.5f},{x:.4f},{int(t > 1)}", "pcg"),
        ("patient,t (ms),mic", lambda t, x: f"P01,{t * 1e3:.2f},{x:.4f}", "mic"),
        (
            "tempo;som;nota",
            lambda t, x: f"{t:.5f};{x:.4f};{'S1' * int(x > 0.1)}".replace(".", ","),
            "som",
        ),
        ("time,x,label,", lambda t, x: f"{t:.5f},{x:.4f},покой,".replace("-", "\u2212"), "x"),
        ("date,time,x", lambda t, x: f"01/06/2022,10:00:{t:09.6f},{x:.4f}", "x"),
        ("stamp,x", lambda t, x: f"2022-06-01T10:00:{t:09.6f}+03:00,{x:.4f}", "x"),
        (",micros,x", lambda t, x: f"{t * 4000:.0f},{t * 1e6:.0f},{x:.4f}", "x"),
        ("Sample rate (Hz),4000\nn,x", lambda t, x: f"{t * 4000:.0f},{x:.4f}", "x"),
        ("# fs = 4 kHz\nx", lambda t, x: f"{x:.4f}", "x"),
        ("Interval=\t0.25 ms\nChannelTitle=\tIn 1\nRange=\t2 V", lambda t, x: f"{t}\t{x}", "In 1"),
        (
            f"# OpenSignals Text File Format\n# {json.dumps(OPEN_SIGNALS)}\n# EndOfHeader",
            lambda t, x: f"{round(t * 4000) % 16}\t0\t{512 + 500 * x:.0f}\t",
            "A1",
        ),
    ],
    ids=range(11),
)
def test_a_table_states_its_rate_and_its_names(tmp_path, heading, line, name):
    table(path := tmp_path / "a.txt", heading, line, 4000)
    assert find_recordings([tmp_path]) == [path]
    file = RecordingFile(path, pytest.fail, Reading())
    assert file.signals[file.survey().best].name == name
    sound, rate = RecordingFile(path, pytest.fail, Reading(channel=name)).whole()
    assert rate == 4000
    assert np.corrcoef(sound[:, 0], SHORT[1:-1])[0, 1] > 0.999


def test_samples_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [("Time (s)", "PCG"), *zip(np.arange(1500) / 2000, SHORT, strict=False)]:
        book.active.append(row)
    book.save(path := tmp_path / "a.xlsx")
    assert find_recordings([tmp_path]) == [path]
    sound, rate = RecordingFile(path, pytest.fail, Reading()).whole()
    assert (rate, sound[:, 0]) == (2000, pytest.approx(SHORT[1:1499], abs=1e-6))


@pytest.mark.parametrize("heading", ["n,x", "beat,x", ""])
def test_a_counter_is_no_clock(tmp_path, heading):
    step = 1500 if "beat" in heading else 1
    table(tmp_path / "a.csv", heading, lambda t, x: f"{round(t * 2000) // step},{x:.4f}")
    with pytest.raises(StethoError, match="--rate"):
        RecordingFile(tmp_path / "a.csv", None, Reading()).whole()


def test_a_gap_in_the_times_is_told_and_keeps_its_length(tmp_path):
    table(tmp_path / "a.csv", "time,x", lambda t, x: f"{t + 0.25 * (t >= 1):.4f},{x:.4f}")
    warnings = []
    sound, rate = RecordingFile(tmp_path / "a.csv", warnings.append, Reading()).whole()
    assert (rate, len(sound), np.ptp(sound[1999:2499])) == (2000, 3998 + 500, 0)
    assert warnings[0].endswith("its time stamps have 1 gap, the first at 1.00 s")


def test_stamps_given_to_bursts_are_no_gaps(tmp_path):
    table(tmp_path / "a.csv", "time,x", lambda t, x: f"{t // 0.016 * 0.016 + t % 0.016 / 99},{x}")
    sound, rate = RecordingFile(tmp_path / "a.csv", pytest.fail, Reading(rate=2000)).whole()
    assert (rate, len(sound)) == (2000, 3998)


def test_long_lists_of_patients_are_no_recordings(tmp_path):
    ages = np.random.default_rng(0).integers(1, 90, 3000)
    (tmp_path / "a.csv").write_text("\n".join(f"a{n:04},{age}" for n, age in enumerate(ages)))
    lines = (f"{n // 4},AV,{ages[n // 4]},{n % 2}" for n in range(3000))
    (tmp_path / "b.csv").write_text("patient,site,age,murmur\n" + "\n".join(lines))
    assert find_recordings([tmp_path]) == []


def test_a_large_array_is_never_copied(tmp_path):
    values = np.resize(MURMUR.astype(np.float32), 8_000_000)
    values[5] = np.nan
    np.save(path := tmp_path / "a.npy", values)
    tracemalloc.start()
    count = sum(map(len, read_blocks(path, warn=lambda _: None, reading=Reading(rate=2000))))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == len(values)
    assert peak < Path(path).stat().st_size / 3
