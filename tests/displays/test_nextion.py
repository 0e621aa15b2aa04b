"""The driver against the emulator nextion-tools. Times are emulated, but for the pty test."""

import queue
import re
import struct
from dataclasses import replace

import numpy as np
import pytest
import zxingcpp
from hypothesis import given
from hypothesis import strategies as st
from nextion_tools.emu.transport import Pty

from stetho.dsp.formats import to_samples
from stetho.simulate import heart_sound
from stetho_bridge import Message, Note, Press, Screen, open_display, probe_display
from stetho_bridge.catalogue import load_catalogue
from stetho_bridge.nextion import font
from stetho_bridge.nextion.layout import Layout
from stetho_bridge.nextion.replies import END, Greeting, Number, ReplyParser, Touch, Upset
from stetho_bridge.nextion.sweep import COLUMNS
from stetho_bridge.screen import SITES
from support.panel import MODELS, Bench, emulate
from support.screens import AT_SITE, BETWEEN_PATIENTS, LONGEST_CODE, every_screen, in_pieces

REFER = Screen(Message.REFER, code="K7-0142", buttons=BETWEEN_PATIENTS)
PLACE = Screen(Message.PLACE, site="AV", step=(1, 4), buttons=AT_SITE)
# Names, parameters and ranges as the instruction set gives them.
PUBLISHED = re.compile(
    r"|connect|cls \d+|fill \d+,\d+,[1-9]\d*,[1-9]\d*,\d+|cirs \d+,\d+,[1-9]\d*,\d+"
    r"|get (sleep|ussp)|(vis|tsw) 255,0|(sleep|thsp|thup)=0|sendxy=1"
    r"|bkcmd=[0-3]|ussp=[3-9]|baud=115200|b\[\d+\]\.en=0"
)


@pytest.fixture
def bench():
    bench = Bench()
    yield bench
    bench.close()


def picture_of(screen, **options):
    bench = Bench(**options)
    bench.draw(screen)
    bench.close()
    return bench.panel.snapshot()


def read_title(pixels):
    """Reads the letters back from the title's pixels."""
    band = pixels[: len(pixels) * 18 // 100]
    ink = (band != band[0, 0]).any(axis=2)
    rows, columns = np.flatnonzero(ink.any(axis=1)), np.flatnonzero(ink.any(axis=0))
    scale = len(rows) // 7
    dots = ink[rows[0] : rows[-1] + 1 : scale, columns[0] : columns[-1] + 1 : scale]
    letters = {shape: letter for letter, shape in font._letters().items()}
    return "".join(
        letters[frozenset((x, y + 2) for y, x in np.argwhere(dots[:, left : left + 5]))]
        for left in range(0, dots.shape[1], 6)
    )


@pytest.mark.parametrize("model", MODELS)
def test_each_size_of_panel_shows_the_result(model):
    pixels = picture_of(Screen(Message.NO_FINDING), model=model)
    assert pixels.shape[1::-1] == MODELS[model]
    assert read_title(pixels) == "NO MURMUR HEARD"


def test_every_screen_uses_published_instructions_and_is_drawn_within_a_second(bench):
    bench.draw()
    assert max(bench.draw(screen) for screen in every_screen()) < 1
    assert [c for c in bench.panel.commands if not PUBLISHED.fullmatch(c)] == []
    failed = {instruction for instruction, _ in bench.panel.errors}
    # The empty one resynchronises, and an empty project has no timers to stop.
    assert {instruction for instruction in failed if not instruction.endswith(".en=0")} == {""}
    assert bench.panel.flow.baud == 115200


@pytest.mark.parametrize(
    ("model", "screen", "scanned"),
    [
        ("NX3224T024_011R", Screen(Message.NO_FINDING, code=LONGEST_CODE), "no_finding"),
        ("NX4832T035_011R", REFER, "refer"),
        ("NX4827T043_011R", Screen(Message.INCOMPLETE, code="KXF-42W"), "retry"),
        (
            "NX4024K032_011R",
            replace(REFER, message=Message.PAST_RESULT, outcome=Message.REFER),
            "refer",
        ),
        ("NX4832T035_011R", Screen(Message.NO_FINDING, code="K-1", notes={Note.ONE_SITE}), None),
        ("NX4832T035_011R", Screen(Message.REFER), None),
    ],
)
def test_a_phone_can_scan_the_code_and_the_verdict(model, screen, scanned):
    found = zxingcpp.read_barcodes(np.ascontiguousarray(picture_of(screen, model=model)))
    assert [code.text for code in found] == ([f"{screen.code} {scanned}"] if scanned else [])


def test_off_has_a_small_button_of_its_own(bench):
    bench.draw(REFER)
    bench.run(0.5)
    for x in (70, 215, 360, 460):
        bench.tap(x, 290)
    assert bench.presses == [Press.A, Press.B, Press.B_LONG, Press.A_LONG]


def test_a_slow_panel_is_never_sent_more_than_its_buffer_holds(bench):
    bench.draw()
    bench.panel.command_cost_s = 0.012
    bench.draw(REFER)
    assert 500 < bench.panel.max_buffered <= 1024 and bench.panel.overflows == 0
    assert (bench.panel.snapshot() == picture_of(REFER)).all()


@pytest.mark.parametrize(("stall_s", "overflows"), [(1.0, 0), (3.0, 0), (20.0, 1)])
def test_a_panel_that_stalls_is_redrawn(bench, stall_s, overflows):
    bench.draw()
    bench.wire._on_data(b"delay=%d" % (stall_s * 1000) + END)
    bench.show(REFER)
    bench.run(stall_s + 3)
    assert bench.panel.overflows == overflows
    assert (bench.panel.snapshot() == picture_of(REFER)).all()


def test_nothing_of_earlier_screens_is_left_however_fast_they_came(bench):
    bench.draw()
    for number, screen in enumerate(every_screen()):
        bench.show(screen)
        bench.run(0.03 * (number % 9))
    bench.draw(PLACE)
    assert (bench.panel.snapshot() == picture_of(PLACE)).all()


def test_a_new_title_never_stands_beside_an_old_code(bench):
    bench.draw(REFER)
    bench.show(Screen(Message.NO_FINDING))
    bench.run(0.03)
    pixels = bench.panel.snapshot()
    assert (pixels[0, 0] != picture_of(REFER)[0, 0]).any()
    assert (pixels[70:220, 180:] == 255).all()


def test_a_still_screen_costs_only_the_heartbeat(bench):
    bench.draw(REFER)
    before = bench.bytes_sent
    bench.run(10)
    assert bench.bytes_sent - before < 500
    assert read_title(bench.panel.snapshot()) == "REFER"


def test_results_and_sites_differ_without_colour():
    screens = [Screen(message) for message in (Message.REFER, Message.NO_FINDING, Message.RETRY)]
    screens += [Screen(Message.PLACE, site=site) for site in SITES]
    shapes = {(picture_of(s)[70:220, :170].min(axis=2) < 100).tobytes() for s in screens}
    assert len(shapes) == len(screens)


def test_notes_take_turns(bench):
    both = frozenset([Note.NOT_SAVED, Note.IRREGULAR])
    bench.draw()
    bench.show(Screen(Message.REFER, notes=both))
    for note, seconds in ((Note.NOT_SAVED, 1.5), (Note.IRREGULAR, 2)):
        bench.run(seconds)
        alone = picture_of(Screen(Message.REFER, notes=frozenset([note])))
        assert (bench.panel.snapshot() == alone).all()


def test_the_panel_blanks_within_3_s_of_the_host_and_is_redrawn_within_3_s(bench):
    bench.draw(REFER)
    bench.host_to_panel = False
    bench.run(3)
    assert not bench.panel.snapshot().any()
    assert not bench.session.has_buttons
    bench.host_to_panel = True
    assert bench.draw() < 3
    assert (bench.panel.snapshot() == picture_of(REFER)).all()


def test_a_panel_that_cannot_answer_does_not_keep_an_old_result(bench):
    bench.draw(REFER)
    bench.panel_to_host = False
    bench.run(3)
    assert not bench.panel.snapshot().any()


@pytest.mark.parametrize("baud", [9600, 115200])
@pytest.mark.parametrize("delay_s", [0.0, 0.2, 0.45])
def test_a_panel_that_was_reset_without_a_word_is_redrawn_within_3_s(baud, delay_s):
    bench = Bench(baud=baud)
    bench.draw(REFER)
    bench.run(delay_s)
    bench.power_cycle()
    bench.run(3)
    bench.close()
    assert (bench.panel.snapshot() == picture_of(REFER)).all()


def test_touches_press_the_button_under_the_finger(bench):
    bench.draw(PLACE)
    bench.run(0.5)
    for x, y in ((80, 290), (255, 290), (400, 290), (240, 100)):
        bench.tap(x, y)
    bench.panel.touch_down(400, 290)
    bench.panel.touch_move(80, 290)
    bench.panel.touch_up()
    bench.run(0.1)
    assert bench.presses == [Press.A, Press.B, Press.B_LONG]


def test_a_double_tap_does_not_press_the_next_screen(bench):
    bench.draw(REFER)
    bench.run(0.5)
    bench.tap(100, 290)
    bench.show(PLACE)
    bench.tap(100, 290)
    assert bench.presses == [Press.A]


def test_the_trace_shows_each_beat_with_its_marks_and_is_cleared(bench):
    box = Layout(480, 320, load_catalogue("en")).trace

    def area():
        return bench.panel.snapshot()[box.y : box.y + box.height, box.x : box.x + box.width]

    bench.draw(Screen(Message.LISTENING))
    onsets = np.arange(0.2, 8.8)
    sound = to_samples(heart_sound(8.8, onsets=onsets, noise=0.001))
    for start in range(0, len(sound), 320):
        done = [t for t in onsets if start <= (t + 0.5) * 2000 < start + 320]
        beats = [((t, t + 0.1), (t + 0.35, t + 0.42)) for t in done]
        bench.trace.push(sound[start : start + 320], beats)
        bench.run(0.16)
    bench.run(0.5)
    heights = (area()[:, :, 0] == 0) & (area()[:, :, 2] > 100)
    peaks = np.flatnonzero(np.diff((heights.sum(axis=0) > 15).astype(int)) == 1)
    marks = np.flatnonzero(np.diff((area() == 0).all(axis=2).any(axis=0).astype(int)) == 1)
    pixels_a_second = box.width // COLUMNS * 25
    expected = np.array([0.2, 0.55, 1.2, 1.55, 2.2, 2.55]) * pixels_a_second
    assert peaks == pytest.approx(expected, abs=8) and marks == pytest.approx(expected, abs=10)
    bench.trace.reset()
    bench.run(0.5)
    assert (area() == 255).all()


def test_a_panel_of_unknown_size_is_named():
    bench = Bench(model="NX9999Z010_011R")
    bench.run(1)
    bench.close()
    assert "NX9999Z010_011R" in bench.session.problem and not bench.session.has_buttons


touches = st.builds(Touch, st.integers(0, 1023), st.integers(0, 599), st.booleans())
replies = touches | st.builds(Number, st.integers(0, 65535)) | st.just(Upset())


def encode(reply):
    if isinstance(reply, Touch):
        return struct.pack(">BHHB", 0x67, reply.x, reply.y, reply.down) + END
    return (struct.pack("<Bi", 0x71, reply.value) if isinstance(reply, Number) else b"\x24") + END


@given(st.binary(max_size=300), st.lists(replies, min_size=1), st.lists(st.integers(0), max_size=9))
def test_replies_are_read_after_any_noise_however_they_are_cut(noise, sent, cuts):
    stream = noise + END + b"".join(map(encode, sent))
    parser = ReplyParser()
    read = [reply for piece in in_pieces(stream, cuts) for reply in parser.push(piece)]
    assert read[-len(sent) :] == sent
    assert read == ReplyParser().push(stream)


def test_the_identity_is_read_after_noise_and_noise_takes_no_memory():
    parser = ReplyParser()
    assert parser.push(b"\xfe" * 100_000) == [] and len(parser._unfinished) < 200
    comok = b"comok 1,30601-0,NX3224T024_011R,163,61488,0123456789ABCDEF,4194304" + END
    assert parser.push(comok) == [Greeting("NX3224T024_011R")]


def test_the_picture_recovers_from_any_nonsense(bench):
    expected = picture_of(REFER)
    bench.draw(REFER)
    random = np.random.default_rng(4)
    alphabet = np.frombuffer(b"\xff\xff\xff\xff\x00\x01\x1a\x24\x67\x71\x86", np.uint8)
    for _ in range(100):
        bench.presses += bench.session.receive(random.choice(alphabet, 30).tobytes(), bench.clock())
        bench.run(0.02)
    bench.run(3)
    assert (bench.panel.snapshot() == expected).all() and bench.presses == []


def test_the_real_driver_over_a_pty():
    wire = Pty()
    panel = emulate(wire)
    assert probe_display(f"nextion:{wire.path}", 60).startswith("Nextion NX4832T035")
    expected, presses = picture_of(REFER), queue.Queue()
    with open_display(f"nextion:{wire.path}", on_press=presses.put) as display:
        display.show(REFER)
        for _ in range(60):
            panel.tap(100, 290, hold=0.5)
            if not presses.empty() and (panel.snapshot() == expected).all():
                break
        assert presses.get_nowait() is Press.A and (panel.snapshot() == expected).all()
    panel.close()
