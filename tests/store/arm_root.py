"""The arm64 offline bundle, installed in a clean root on an emulated processor.

The root is Debian's, with the few files of Raspberry Pi OS that the installer looks for.
See script/check-install.
"""

import os
import shutil
import sys

import pytest

from needs import need, need_program
from store.clean_root import BUNDLE, RELEASE, REPOSITORY, assert_screens_a_file, run

CMDLINE = "console=tty1 root=PARTUUID=0badcafe-02 rootwait"
# The emulator would show this computer's processor, which crashes ai-edge-litert.
CORE = (
    "processor\t: {}\nFeatures\t: fp asimd evtstrm crc32 cpuid\nCPU implementer\t: 0x41\n"
    "CPU architecture: 8\nCPU variant\t: 0x0\nCPU part\t: 0xd03\nCPU revision\t: 4\n\n"
)


def inside(root, script):
    enter = (
        'mount -t proc proc "$0/proc" && mount --bind "$0/cpuinfo" "$0/proc/cpuinfo" && '
        'mount --bind -o ro /sys/devices/system/cpu "$0/sys/devices/system/cpu" && '
        'exec chroot "$0" bash -ec "$1"'
    )
    variables = {"PATH": "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", "QEMU_CPU": "cortex-a53"}
    return run("unshare", "--net", "--mount", "sh", "-c", enter, root, script, env=variables)


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    need(os.geteuid() == 0, "needs root")
    root = tmp_path_factory.mktemp("arm") / "root"
    mirror = run("apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian").split()[0]
    run(
        need_program("mmdebstrap", "mmdebstrap"),
        *(
            "--variant=apt",
            "--architectures=arm64",
            "--include=systemd,python3,tzdata,mount,passwd",
        ),
        *(RELEASE, root, f"deb {mirror} {RELEASE} main"),
        env=os.environ | {"QEMU_CPU": "cortex-a53"},
    )
    for folder in ("boot/firmware", "etc/rpi", "sys/devices/system/cpu", "var/lib/stetho"):
        (root / folder).mkdir(parents=True)
    (root / "cpuinfo").write_text("".join(map(CORE.format, range(os.cpu_count()))))
    (root / "boot/firmware/cmdline.txt").write_text(f"overlayroot=tmpfs {CMDLINE}\r\n")
    (root / "etc/rpi/swap.conf").touch()
    make = [REPOSITORY / "script/offline-bundle", "--release", RELEASE, f"{root}{BUNDLE}"]
    run(*make, env=os.environ | {"PYTHON": sys.executable})
    yield root
    shutil.rmtree(root)


@pytest.mark.parametrize(
    ("options", "words"),
    [("--time-zone Kenya", "is not a time zone"), ("--read-only", "would forget the log")],
)
def test_wrong_options_change_nothing(root, options, words):
    assert words in inside(root, f"! bash '{BUNDLE}/script/install' {options} 2>&1")
    assert not (root / "opt/stetho").exists()


def test_it_installs_with_no_network_and_screens(root):
    (root / "etc/fstab").write_text("LABEL=stetho-data /var/lib/stetho ext4 nofail 0 2\n")
    mount = "mount --bind /var/lib/stetho /var/lib/stetho"
    inside(root, f"{mount}; bash '{BUNDLE}/script/install' --time-zone Asia/Dhaka --read-only")
    assert_screens_a_file(root, inside)
    assert inside(root, "uname -m; date +%z; systemctl is-enabled stetho").split() == [
        *("aarch64", "+0600", "enabled")
    ]
    assert "install ok installed" in inside(root, "dpkg --status overlayroot")
    words = (root / "boot/firmware/cmdline.txt").read_bytes().decode().strip(" \n")
    assert words == f"{CMDLINE} overlayroot=tmpfs:recurse=0"
    assert "Mechanism=zram\n" in (root / "etc/rpi/swap.conf.d/80-stetho.conf").read_text()
