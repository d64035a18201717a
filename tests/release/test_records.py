"""No record of a release has been edited."""

import pytest
from release.releases import HERE, RELEASES, checksums


@pytest.mark.parametrize("release", RELEASES, ids=str)
def test_a_record_has_the_files_and_the_bytes_that_it_was_made_with(release):
    """If this fails, restore the record. Do not renew its checksums."""
    assert checksums(release.folder) == release.checksum_file.read_text().splitlines()


def test_no_record_is_missing():
    assert {path.stem for path in HERE.glob("*.sha256")} == set(map(str, RELEASES))


@pytest.mark.parametrize(
    "edit",
    [
        lambda path: path.write_bytes(b"1\r\n"),
        lambda path: path.unlink(),
        lambda path: path.with_name("added.csv").touch(),
        lambda path: path.rename(path.with_name("renamed.csv")),
    ],
    ids=["changed", "deleted", "added", "renamed"],
)
def test_any_edit_changes_the_checksums(tmp_path, edit):
    path = tmp_path / "figures" / "table.csv"
    path.parent.mkdir()
    path.write_bytes(b"1\n")
    before = checksums(tmp_path)
    edit(path)
    assert checksums(tmp_path) != before
