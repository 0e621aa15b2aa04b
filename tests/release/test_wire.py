"""Protocol 1, as a display written for the release sees it. The wording is free to change."""

import os
import queue
import re
import termios
from binascii import crc_hqx

import pytest

from release.pins import assert_kept
from stetho_bridge import LANGUAGES, Message, Press, Screen, open_display
from support.peer import Peer

FIELDS = {"HELLO": 2, "SHOW": 5}
LINE = re.compile("[ -~áãçèéíóú]{0,16}")


def frames(raw):
    """Each whole frame as (kind, fields), checked against the rules of the protocol."""
    for line in raw.split(b"\r\n")[:-1]:
        match = re.fullmatch(rb"\$([^$*\x00-\x1f\x7f]{1,120})\*([0-9A-F]{4})", line)
        assert match, line
        assert int(match[2], 16) == crc_hqx(match[1], 0xFFFF)
        version, kind, *fields = match[1].decode().split("|")
        assert version == "1"
        yield kind, fields


@pytest.mark.parametrize("language", ["en", "pt", "es", "fr"])
def test_what_the_host_sends(language):
    assert language in LANGUAGES
    found = {}
    with Peer() as peer, open_display(peer.port, language) as display:
        for message in Message:
            display.show(Screen(message, site="MV", step=(4, 4), code="KXF-42W", pulse_bpm=96))
            shown = peer.wait_for(message.value, timeout=10)
            found[shown.message] = {"signal": shown.signal, "sounds": shown.alert != 0}
        raw = peer.raw
    sent = [(kind, fields) for kind, fields in frames(raw) if kind in FIELDS]
    assert {kind for kind, _ in sent} == FIELDS.keys()
    for kind, fields in sent:
        count = FIELDS[kind]
        assert len(fields) >= count
        assert all(LINE.fullmatch(line) for line in fields[count - 2 : count]), fields
        assert kind != "SHOW" or 0 <= int(fields[2]) <= 255
    assert_kept("wire-messages", found)


def test_what_the_host_understands():
    presses = queue.Queue()
    with Peer(answer=False) as peer, open_display(peer.port, on_press=presses.put) as display:
        peer.wait_for("starting")
        port = os.open(peer.port, os.O_RDONLY | os.O_NOCTTY)
        speed = termios.tcgetattr(port)[5]
        os.close(port)
        assert speed == termios.B115200
        assert not display.has_buttons

        peer.send(b"$1|HERE|stetho LCD 16x2|AB*FFB0\r\n$1|PRESS|A|short*0CF3\r\n")
        assert presses.get(timeout=10) is Press.A
        assert display.has_buttons

        peer.send(b"noise$1|PRESS|A|short*0000\r\n")
        ignored = [b"2|PRESS|A|short", b"1|UNHEARD|A|short", b"1|PRESS|A"]
        obeyed = [b"1|PRESS|B|short", b"1|PRESS|A|long", b"1|PRESS|B|long|extra"]
        for body in ignored + obeyed:
            peer.send(b"$%s*%04X\n" % (body, crc_hqx(body, 0xFFFF)))
        assert [presses.get(timeout=10) for _ in obeyed] == [Press.B, Press.A_LONG, Press.B_LONG]
