"""Under multipathd, a fenced host has good paths and failing writes, so nothing queues."""

import pytest

from lab import DB, MAIN, PORT, STORE, WEB
from rig.image import ROOT

pytestmark = pytest.mark.stock
SNIPPET = (ROOT / "tools/examples/multipath.conf").read_text()
FENCES = [(f"suspend --host {WEB}", f"resume --host {WEB}"),
          (f"grant --host {DB} --disk a --take", f"grant --host {WEB} --disk a --take")]


@pytest.mark.parametrize("checker", ["tur", "directio"])
def test_what_a_fenced_host_writes_fails_at_once_and_never_lands(target, checker):
    lab = target

    def write(text):
        return lab.sh(f"printf {text} | timeout -s KILL 60 dd of={disk} seek=16 conv=sync "
                      "oflag=direct", status=None).status

    def wait_for_checks():
        """Three of each path."""
        for path in lab.multipath.paths():
            done = f"/sys/block/{path[5:]}/device/iodone_cnt"
            lab.wait_until(f"(( $(cat {done}) >= {int(lab.read(done), 16) + 3} ))")

    lab.lio.add_iscsi_port(f"{PORT[:-1]}2", 3261)
    lab.lio.add_lun(f"{PORT[:-1]}2", 0, "a")
    lab.control(f"add-port {PORT[:-1]}2; grant {WEB} 0=a")
    lab.multipath.start(SNIPPET.replace("path_checker tur",
                                        f"path_checker {checker}\ndetect_checker no"))
    for tcp_port in (3260, 3261):
        lab.login(WEB, STORE, tcp_port=tcp_port)
    disk = lab.multipath.wait_for_map(f"3{lab.naa('a').hex()}", 2)
    lab.multipath.wait_for_states("active", "active")
    assert lab.run("multipathd", "show", "paths", "raw", "format", "%c").out.split() == \
        [checker] * 2

    for fence, readmit in FENCES:
        assert write("before") == 0
        lab.cli(fence)
        wait_for_checks()
        assert list(lab.multipath.paths().values()) == ["active"] * 2
        assert write("fenced") == 1
        lab.run("dd", f"if={disk}", "skip=16", "count=1", "iflag=direct", status=1)
        lab.cli(readmit)
        wait_for_checks()
        assert lab.text_on("a", 16) == "before"
    assert (write("after"), lab.text_on("a", 16)) == (0, "after")
    assert WEB not in lab.read(f"{MAIN}/taken")
