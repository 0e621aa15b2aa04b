import contextlib
import io
import os
import struct
import subprocess
import tracemalloc

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from needs import need_program
from stetho.audio.files.finding import find_recordings
from stetho.audio.files.samples import read_blocks, read_samples
from stetho.audio.files.wav import read_header
from stetho.dsp.formats import FULL_SCALE
from stetho.errors import StethoError
from stetho.simulate import heart_sound

pytestmark = pytest.mark.filterwarnings("error")


def chord(rate, seconds=3):
    time = np.arange(seconds * rate) / rate
    return 0.4 * np.sin(2 * np.pi * 70 * time) + 0.2 * np.sin(2 * np.pi * 313 * time)


def error_against_chord(samples, seconds=3):
    span = slice(400, 2000 * seconds - 400)
    return np.abs(samples[span] / FULL_SCALE - chord(2000, seconds)[span]).max()


def encoded(sound, rate=8000, subtype="PCM_16", container="WAV"):
    file = io.BytesIO()
    soundfile.write(file, sound, rate, subtype, format=container)
    return bytearray(file.getvalue())


def saved(folder, content, name="sound.wav"):
    (folder / name).write_bytes(content)
    return folder / name


def ffmpeg(*arguments):
    command = [need_program("ffmpeg", "ffmpeg"), "-loglevel", "error", *arguments]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout


@pytest.fixture
def no_ffmpeg(monkeypatch):
    monkeypatch.setenv("PATH", "")


@pytest.mark.parametrize(
    ("container", "subtype", "rate", "bound"),
    [
        ("WAV", "PCM_U8", 8000, 0.01),
        ("WAV", "PCM_16", 2000, 1e-4),
        ("WAV", "PCM_24", 44100, 1e-4),
        ("WAV", "PCM_32", 192000, 1e-4),
        ("WAV", "FLOAT", 48000, 1e-4),
        ("WAV", "DOUBLE", 4000, 1e-4),
        ("WAV", "ULAW", 8000, 0.02),
        ("WAV", "IMA_ADPCM", 8000, 0.02),
        ("WAVEX", "PCM_24", 96000, 1e-4),
        ("RF64", "PCM_16", 22050, 1e-4),
        ("FLAC", "PCM_24", 11025, 1e-4),
        ("AIFF", "PCM_16", 32000, 1e-4),
        ("OGG", "VORBIS", 44100, 0.05),
        ("OGG", "OPUS", 48000, 0.05),
        ("MP3", "MPEG_LAYER_III", 44100, 0.02),
    ],
)
def test_every_format_gives_the_same_sound(tmp_path, no_ffmpeg, container, subtype, rate, bound):
    stereo = np.stack([0 * chord(rate), chord(rate)], axis=1)
    samples = read_samples(saved(tmp_path, encoded(stereo, rate, subtype, container), "心音 ü.WAV"))
    assert 6000 <= len(samples) < 6200
    assert error_against_chord(samples) < bound


def test_logged_samples_come_back_exactly(tmp_path):
    samples = np.random.default_rng(0).integers(-FULL_SCALE, FULL_SCALE, 300_001, np.int32)
    path = saved(tmp_path, encoded(samples << 8, 2000, "PCM_24", "FLAC"))
    assert np.array_equal(read_samples(path), samples)
    blocks = list(read_blocks(path, 1000))
    assert [len(block) for block in blocks] == [1000] * 300 + [1]
    assert np.array_equal(np.concatenate(blocks), samples)


@pytest.mark.parametrize("scale", [2.0**15, 2.0**31, 2.0**-20])
def test_floats_on_another_scale_are_brought_into_range(tmp_path, scale):
    path = saved(tmp_path, encoded(chord(8000) * scale, subtype="FLOAT"))
    assert error_against_chord(read_samples(path)) < 1e-4


@pytest.mark.parametrize("stated", [0, 2048, 0x7FFFFFFF, 0xFFFFFFFF])
@pytest.mark.parametrize(("container", "subtype"), [("WAV", "PCM_16"), ("WAVEX", "FLOAT")])
def test_an_unfinished_header_is_read_past(tmp_path, no_ffmpeg, stated, container, subtype):
    content = encoded(chord(8000), 8000, subtype, container)
    whole = read_samples(saved(tmp_path, content))
    data = content.index(b"data")
    struct.pack_into("<I", content, 4, min(data + stated, 0xFFFFFFFF))
    struct.pack_into("<I", content, data + 4, stated)
    with pytest.warns(UserWarning, match="sound.wav: the WAV header was never finished"):
        assert np.array_equal(read_samples(saved(tmp_path, content)), whole)


def test_an_unfinished_rf64_is_read_past(tmp_path, no_ffmpeg):
    content = encoded(chord(8000), container="RF64")
    content[20:44] = bytes(24)
    with pytest.warns(UserWarning, match="never finished"):
        assert error_against_chord(read_samples(saved(tmp_path, content))) < 1e-4


@pytest.mark.parametrize("container", ["WAV", "FLAC"])
def test_a_file_cut_short_is_read_as_far_as_it_goes(tmp_path, no_ffmpeg, container):
    content = encoded(chord(8000, 10), 8000, "PCM_24", container)
    warnings = []
    samples = read_samples(saved(tmp_path, content[: len(content) // 2 + 1]), warnings.append)
    assert 8500 < len(samples) < 10500
    assert error_against_chord(samples, 4) < 1e-4
    assert len(warnings) == 1
    assert "cut short" in warnings[0]


@pytest.mark.parametrize("tag", [b"LIST\xe8\x03\0\0", b"id3 \xe8\x03\0\0", b"ID3\4\0\0\0\0"])
def test_tags_after_the_sound_are_not_sound(tmp_path, tag):
    assert len(read_samples(saved(tmp_path, encoded(chord(8000)) + tag + b"x" * 1000))) == 6000


@pytest.mark.parametrize(
    "options",
    [["-f", "flac"], ["-f", "mp3", "-q:a", "2"], ["-f", "ogg"], ["-f", "aiff"], ["-f", "caf"]],
    ids=lambda options: options[1],
)
@pytest.mark.filterwarnings("ignore")
def test_a_stream_of_unknown_length_is_read_whole(tmp_path, options):
    sound = chord(44100, 10)
    sound[:44100] = np.random.default_rng(0).uniform(-0.5, 0.5, 44100)  # the bit rate starts high
    source = saved(tmp_path, encoded(sound, 44100))
    samples = read_samples(saved(tmp_path, ffmpeg("-i", source, *options, "-"), "piped"))
    assert 20000 <= len(samples) < 20200


def test_an_mp3_with_a_picture_and_tags(tmp_path, no_ffmpeg):
    sound = encoded(chord(44100), 44100, "MPEG_LAYER_III", "MP3")
    content = b"ID3\3\0\0\0\x20\0\0" + bytes(1 << 19) + sound + b"TAG" + bytes(125)
    assert error_against_chord(read_samples(saved(tmp_path, content, "a.mp3"))) < 0.02


@pytest.mark.parametrize("name", ["-voice: 1.M4A", "note.webm", "misnamed.mp4.wav"])
def test_phone_formats_go_through_ffmpeg(tmp_path, monkeypatch, name):
    stereo = np.stack([chord(48000), -chord(48000)], axis=1)
    container = "webm" if name.endswith("webm") else "mp4"
    ffmpeg("-i", saved(tmp_path, encoded(stereo, 48000)), "-f", container, tmp_path / name)
    monkeypatch.chdir(tmp_path)
    assert error_against_chord(read_samples(name)) < 0.1
    assert len(next(read_blocks(name, 100))) == 100  # leaving early must not hang on the pipe
    monkeypatch.setenv("PATH", "")
    with pytest.raises(StethoError, match="Install ffmpeg"):
        read_samples(name)


def test_a_playlist_is_not_followed(tmp_path):
    need_program("ffmpeg", "ffmpeg")
    saved(tmp_path, encoded(chord(8000)))
    with pytest.raises(StethoError, match="not a sound file"):
        read_samples(saved(tmp_path, b"ffconcat version 1.0\nfile sound.wav\n", "list.m4a"))


def patched(layout, offset, value):
    content = encoded(chord(8000))
    struct.pack_into(layout, content, offset, value)
    return content


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"Name,Murmur\n" * 100, "not a sound file"),
        (encoded(np.zeros(0)), "no sound"),
        (encoded(np.append(chord(8000), np.nan), subtype="FLOAT"), "NaN"),
        (encoded(np.append(chord(8000), np.inf), subtype="DOUBLE"), "NaN"),
        (patched("<I", 24, 0), "rate is 0 Hz"),
        (patched("<I", 24, 4_000_000_000), "rate is 4,000,000,000 Hz"),
        (encoded(chord(8000), 1, container="AIFF"), "rate is 1 Hz"),
        (patched("<H", 22, 0), "has 0 channels"),
        (patched("<H", 22, 65535), "has 65,535 channels"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_are_refused_before_any_sound_is_given(tmp_path, content, cause):
    with pytest.raises(StethoError, match=f"sound.wav: .*{cause}"):
        next(read_blocks(saved(tmp_path, content), 100))


def test_what_is_not_a_file_is_refused(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for name, cause in [("gone", "no such file"), ("pipe", "is a pipe"), ("", "is a directory")]:
        with pytest.raises(StethoError, match=cause):
            read_samples(tmp_path / name)


@pytest.mark.parametrize("container", ["WAV", "WAVEX", "RF64", "FLAC", "AIFF"])
def test_damage_gives_sound_or_a_clear_error(tmp_path, no_ffmpeg, container):
    original = encoded(chord(4000, 1), 4000, container=container)

    @given(st.dictionaries(st.integers(0, 110), st.integers(0, 255)), st.integers(0, 9000))
    def check(changes, length):
        content = original.copy()
        for offset, value in changes.items():
            content[offset] = value
        header = read_header(io.BytesIO(content[:length]))
        assert header is None or header.start <= length
        with contextlib.suppress(StethoError):
            samples = read_samples(saved(tmp_path, content[:length]), lambda text: None)
            assert np.abs(samples).max(initial=0) <= FULL_SCALE

    descriptors = len(os.listdir("/dev/fd"))  # noqa: PTH208
    check()
    assert len(os.listdir("/dev/fd")) <= descriptors  # noqa: PTH208


def test_an_hour_is_read_in_constant_memory(tmp_path):
    with soundfile.SoundFile(tmp_path / "hour.flac", "w", 4000, 1) as file:
        for _ in range(60):
            file.write(np.zeros(4000 * 60, np.int16))
    tracemalloc.start()
    length = sum(len(block) for block in read_blocks(tmp_path / "hour.flac"))
    _, most = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert length == 3600 * 2000
    assert most < 12e6  # the samples alone would take 29 MB


def test_folders_are_searched_for_sound_only(tmp_path):
    wanted = ["a/deep/1.Mp3", "a/z.flac", "b.WAV", "phone.m4a", "قلب 1.ogg"]
    others = ["._b.WAV", "notes.txt", "b.hea", ".Trashes/c.wav", "__MACOSX/d.wav", "wav"]
    for name in others + wanted[::-1]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "a" / "loop").symlink_to(tmp_path)
    given_by_name = [tmp_path / "notes.txt", tmp_path / "gone.wav"]
    found = find_recordings([tmp_path, *given_by_name])
    assert found == [tmp_path / name for name in wanted] + given_by_name


def test_reading_one_of_two_hearts_is_told(tmp_path):
    hearts = [heart_sound(8, 70), heart_sound(8, 95, murmur="holosystolic", seed=1)]
    soundfile.write(path := tmp_path / "two.wav", np.stack(hearts, axis=1), 2000)
    with pytest.warns(UserWarning, match="2 channels may hold a heart"):
        read_samples(path)
