"""Saving a folder harms nothing else, whatever it finds there and whatever goes wrong."""

import errno
import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pytest

from marketsim._base.errors import InputError
from marketsim._base.files import check_folder, whole_folder

OLD = {"a.csv": "old a", "b.csv": "old b", "stale.csv": "old"}
NEW = {"a.csv": "new a", "added.csv": "new", "b.csv": "new b"}


def save(folder, files):
    with whole_folder(folder) as draft:
        for name, text in files.items():
            (draft / name).write_text(text)


def contents(folder):
    return {p.name: p.read_text() for p in folder.iterdir() if p.name != ".marketsim-files"}


@pytest.mark.parametrize("line", ["{}", "0" * 64 + "  {}", "../out/{}"])
@pytest.mark.parametrize("name", ["thesis.txt", "requests.csv"])
@pytest.mark.parametrize("where", [".", ".marketsim-finished"])
def test_being_listed_in_a_manifest_gets_no_file_deleted(tmp_path, line, name, where):
    save(out := tmp_path / "out", OLD)
    (out / name).write_text("mine")
    (out / where).mkdir(exist_ok=True)
    with (out / where / ".marketsim-files").open("a") as manifest:
        manifest.write(line.format(name))
    save(out, NEW)
    assert contents(out) == NEW | {name: "mine"}


@pytest.mark.parametrize(
    "link", [".marketsim-finished", ".marketsim-files", ".marketsim-draft-0", "a.csv", "added.csv"]
)
def test_no_link_is_followed(tmp_path, link):
    save(out := tmp_path / "out", OLD)
    save(neighbour := tmp_path / "neighbour", OLD)
    before = {file: file.read_bytes() for file in neighbour.iterdir()}
    (out / link).unlink(missing_ok=True)
    is_folder = link in (".marketsim-finished", ".marketsim-draft-0")
    (out / link).symlink_to(neighbour if is_folder else neighbour / link)
    os.utime(out / link, (0, 0), follow_symlinks=False)
    with suppress(InputError):
        save(out, NEW)
    assert {file: file.read_bytes() for file in neighbour.iterdir()} == before
    assert (out / link).is_symlink()


def test_an_output_that_was_edited_is_the_users(tmp_path):
    save(tmp_path, OLD)
    (tmp_path / "stale.csv").write_text("edited")
    save(tmp_path, NEW)
    (tmp_path / "a.csv").write_text("edited")
    for attempt in (lambda: check_folder(tmp_path, ["*.csv"]), lambda: save(tmp_path, NEW)):
        with pytest.raises(InputError, match=r"a\.csv has been changed"):
            attempt()
    assert contents(tmp_path) == NEW | {"a.csv": "edited", "stale.csv": "edited"}


@pytest.mark.parametrize("unmoved", [[], [".marketsim-files", "legs.csv"]])
def test_a_folder_of_format_1_is_saved_over_even_if_its_save_was_interrupted(tmp_path, unmoved):
    names = ["legs.csv", "legs.parquet", "result.json"]
    for name in (*names, ".marketsim-files"):
        folder = tmp_path / ".marketsim-finished" if name in unmoved else tmp_path
        folder.mkdir(exist_ok=True)
        (folder / name).write_text("\n".join(names))
    save(tmp_path, {"result.json": "new"})
    assert contents(tmp_path) == {"result.json": "new"}


@pytest.mark.parametrize("locked", ["a.csv", "b.csv", "stale.csv", ".marketsim-files"])
def test_a_locked_file_leaves_the_old_outputs_whole(tmp_path, locked, monkeypatch):
    def refusing(real):
        def call(*paths, **options):
            if tmp_path / locked in paths:
                raise PermissionError(errno.EACCES, "Permission denied")
            return real(*paths, **options)

        return call

    save(tmp_path, OLD)
    with monkeypatch.context() as patch:
        for name in ("replace", "unlink"):
            patch.setattr(Path, name, refusing(getattr(Path, name)))
        with pytest.raises(InputError, match=f"{locked}.*close it"):
            save(tmp_path, NEW)
    assert contents(tmp_path) == OLD
    save(tmp_path, NEW)
    assert contents(tmp_path) == NEW


def test_saves_at_once_take_turns(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)
    with ThreadPoolExecutor(4) as threads:
        for attempt in range(20):
            folder = tmp_path / str(attempt // 2)
            list(threads.map(save, [folder] * 4, [OLD, NEW] * 2))
            assert contents(folder) in (OLD, NEW)


def test_only_ones_own_abandoned_drafts_are_cleared(tmp_path, monkeypatch):
    (foreign := tmp_path / ".marketsim-draft-received").mkdir()
    with monkeypatch.context() as patch:
        patch.setattr("shutil.rmtree", lambda *_, **__: None)
        save(tmp_path, OLD)
    drafts = list(tmp_path.glob(".marketsim-draft-*"))
    assert len(drafts) == 2
    for draft in drafts:
        os.utime(draft, (0, 0))
    save(tmp_path, NEW)
    assert list(tmp_path.glob(".marketsim-draft-*")) == [foreign]
