"""make install's counterpart."""

import shutil

import pytest

from rig.image import ROOT, output


@pytest.mark.stock
def test_uninstall_leaves_no_file_of_ours_and_takes_no_other(image, tmp_path):
    def files():
        return {str(path.relative_to(root)) for path in root.rglob("*")
                if path.is_symlink() or path.is_file()}

    root = tmp_path / "a root"
    shutil.copytree(image.stage, root, symlinks=True)
    (root / "lib/systemd/system/target.service.d/local.conf").touch()
    before = files()
    output("make", "-s", "-C", ROOT, "uninstall", f"DESTDIR={root}")
    assert "usr/sbin/lunguardd" in before
    assert files() == {name for name in before if "lunguard" not in name}
