"""An MkDocs hook that lays the site out as the project is, with the README as its home.

The pages' links then lead to the same files on the site as in a clone, outside docs/ too.
"""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import event_priority
from mkdocs.structure.files import File, Files

PROJECT = Path(__file__).parent.parent
BESIDE_DOCS = ("README.md", "outputs/readme/*", "scenarios/*.toml", "scenarios/data/README.md")


@event_priority(100)
def on_files(files: Files, config: MkDocsConfig) -> Files:
    of_theme = [file for file in files if file.src_dir != config.docs_dir]
    paths = [path for pattern in ("docs/**/*.*", *BESIDE_DOCS) for path in PROJECT.glob(pattern)]
    names = sorted(path.relative_to(PROJECT).as_posix() for path in paths)
    own = [File(name, str(PROJECT), config.site_dir, config.use_directory_urls) for name in names]
    return Files([*of_theme, *own])


def on_page_content(html: str, **_: object) -> str:
    """In a table's code, a plain file must escape a bar, and MkDocs would print the backslash."""
    return re.sub("<td.*?</td>", lambda cell: cell[0].replace("\\|", "|"), html)
