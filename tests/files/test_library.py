import inspect
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
import soundfile

import stetho
from stetho.simulate import heart_sound

MANUAL = (Path(__file__).parents[2] / "docs" / "library.md").read_text()
SOUND = np.rint(heart_sound(8, murmur="holosystolic", rate=8000) * 32768).astype(np.int16)
# What is released must keep working: add to these, and never change or remove.
SIGNATURES = {
    "analyze_array": "(sound, rate, *, site=None, model=None)",
    "analyze_file": "(path, *, model=None, channel=None, rate=None)",
    "combine_exam": "(results, *, unreadable=0, name=None, model=None)",
    "load_model": "(folder=None)",
    "Stream": "(rate, channels=1, *, site=None, model=None)",
}
FIELDS = {
    "Beat": "s1 s2 end quality spoilt murmur",
    "ExamResult": "exam verdict reason murmur murmur_score recordings referred_for",
    "Result": "file duration_s site model verdict reason murmur murmur_score abnormal "
    "abnormal_score grade timing heart_rate_bpm irregular quality referred_for channel "
    "irregularity interval_pairs beats",
}


def bare_signature(function):
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))


def test_the_public_surface():
    assert set(stetho.__all__) == {*SIGNATURES, *FIELDS, "Model", "StethoError", "__version__"}
    assert {name: bare_signature(getattr(stetho, name)) for name in SIGNATURES} == SIGNATURES
    assert {n: " ".join(f.name for f in fields(getattr(stetho, n))) for n in FIELDS} == FIELDS
    methods = {n: bare_signature(f) for n, f in vars(stetho.Stream).items() if n[0] != "_"}
    assert methods == {"push": "(self, block)", "finish": "(self)", "reset": "(self)"}
    for name in stetho.__all__:
        assert getattr(stetho, name).__doc__
        assert f"`{name}" in MANUAL
    assert not hasattr(stetho, "judge_file")


def test_importing_the_package_loads_nothing_heavy():
    check = "import sys, stetho, stetho.audio; stetho.StethoError; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)


def test_the_manuals_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("patient").mkdir()
    soundfile.write("patient/AV.wav", heart_sound(10, rate=8000), 8000)
    soundfile.write("patient/MV.wav", heart_sound(10, murmur="holosystolic", rate=8000), 8000)
    examples = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)
    assert len(examples) == 5
    for example in examples:
        exec(example, {})
        printed = capsys.readouterr().out.splitlines()
        [promised] = re.findall(r"  # prints: (.*)", example)
        assert promised in printed


@pytest.fixture(scope="module")
def expected():
    return stetho.analyze_array(SOUND, 8000)


def test_a_file_and_its_array_agree(tmp_path, expected):
    soundfile.write(tmp_path / "a_TV.wav", SOUND, 8000)
    result = stetho.analyze_file(tmp_path / "a_TV.wav")
    assert result == replace(expected, file=str(tmp_path / "a_TV.wav"), site="TV")
    assert (result.verdict, result.duration_s) == ("refer", 8)


@pytest.mark.parametrize(
    "sound",
    [
        SOUND / 32768,
        SOUND.astype(np.int32) << 16,
        SOUND.astype(">i2"),
        (SOUND.astype(np.int32) + 32768).astype(np.uint16),
        np.stack([0 * SOUND, SOUND], axis=1),
        np.stack([SOUND, -SOUND]),
        (SOUND / 32768).tolist(),
    ],
    ids=range(7),
)
def test_arrays_of_any_type_and_shape(sound, expected):
    assert stetho.analyze_array(sound, 8000) == expected


@pytest.mark.parametrize(
    "sound", [SOUND.astype(float), SOUND.tolist(), SOUND * 1e-12], ids=range(3)
)
def test_numbers_on_another_scale_are_not_taken_for_clipping(sound, expected):
    assert stetho.analyze_array(sound, 8000).murmur_score == pytest.approx(
        expected.murmur_score, abs=0.05
    )


def test_streams_agree_for_any_block_size_and_share_a_model(model, expected):
    first, second = (stetho.Stream(8000, model=model) for _ in range(2))
    first.push(SOUND[::-1])
    first.reset()
    cuts = np.sort(np.random.default_rng(0).integers(0, len(SOUND), 100))
    for _ in range(2):
        beats = []
        for block in [[], *np.split(SOUND, cuts)]:
            beats += first.push(block)
            second.push(block // 2 if len(block) else block)
        assert first.finish() == expected
        assert len(beats) >= 8
        assert tuple(beats) == expected.beats[: len(beats)]


def test_threads_do_not_disturb_each_other(expected):
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(stetho.analyze_array, [SOUND] * 8, [8000] * 8)) == [expected] * 8


def test_no_sound_is_a_retry():
    assert stetho.analyze_array([], 44100).verdict == "retry"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: stetho.analyze_array("a.wav", 8000), "must be real numbers"),
        (lambda: stetho.analyze_array([[1], [2, 3]], 8000), "must be real numbers"),
        (lambda: stetho.analyze_array(np.zeros((9, 9, 9)), 8000), r"\(9, 9, 9\)"),
        (lambda: stetho.analyze_array([0, np.nan], 8000), "NaN"),
        (lambda: stetho.analyze_array(SOUND, 44.1), "rate is 44.1 Hz"),
        (lambda: stetho.analyze_array(SOUND, 8000, site="apex"), "AV, PV, TV, MV"),
        (lambda: stetho.Stream(8000, 2).push(SOUND), r"shaped \(frames, 2\)"),
        (lambda: stetho.Stream(8000).push(SOUND.astype(float)), "full scale is 1"),
        (lambda: stetho.analyze_file("gone.wav"), "gone.wav: no such file"),
        (lambda: stetho.combine_exam([]), "at least one"),
    ],
)
def test_mistakes_get_a_clear_error(call, message):
    with pytest.raises(stetho.StethoError, match=message):
        call()


def test_an_unreadable_recording_rules_out_no_finding(expected):
    clear = stetho.analyze_array(heart_sound(8), 2000)
    silent = stetho.analyze_array(np.zeros(9000), 2000)
    assert stetho.combine_exam([clear]).verdict == "no_finding"
    exams = [
        stetho.combine_exam(results, unreadable=1)
        for results in ([clear], [], [silent], [clear, expected])
    ]
    assert [(exam.verdict, exam.reason, exam.murmur) for exam in exams] == [
        ("retry", "unreadable", "unknown"),
        ("retry", "unreadable", "unknown"),
        ("retry", "no_heart_sound", "unknown"),
        ("refer", None, "present"),
    ]


def test_results_of_another_model_are_not_combined(expected):
    with pytest.raises(stetho.StethoError, match="from model other"):
        stetho.combine_exam([expected, replace(expected, model="other")])
