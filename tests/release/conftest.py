import shutil

import pytest


@pytest.fixture
def folder(release, tmp_path, monkeypatch):
    """Work in a copy of the record, which is a user's folder as the release left it."""
    shutil.copytree(release.folder, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path
