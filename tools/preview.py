"""Build a few pages alone, and save screenshots of them.

Usage: python -m tools.preview PAGE [PAGE ...]    (a chapter's name, or a page of book/)
"""

import shutil
import subprocess
import sys
from pathlib import Path

import yaml

from tools.browser import chromium, chromium_path, visit
from tools.chapters import CHAPTERS, ROOT

WIDTH, HEIGHT = 1100, 1900


def build(docnames: list[str], output: Path) -> None:
    shutil.rmtree(output, ignore_errors=True)
    output.mkdir(parents=True)
    others = [{"file": name} for name in [*docnames[1:], "book/references"]]
    toc = output / "toc.yml"
    toc.write_text(yaml.safe_dump({"format": "jb-book", "root": docnames[0], "chapters": others}))
    command = [str(Path(sys.executable).with_name("jupyter-book")), "build", str(ROOT), "-n", "-q"]
    print("Links to pages left out of the preview are reported as missing.", flush=True)
    subprocess.run([*command, "--toc", toc, "--path-output", output], check=True)


def photograph(page_file: Path, folder: Path) -> None:
    with chromium() as browser:
        page = browser.new_page(viewport={"width": WIDTH, "height": HEIGHT})
        visit(page, page_file.as_uri())
        article = page.locator("article.bd-article").bounding_box()
        assert article is not None
        for n, top in enumerate(range(0, int(article["y"] + article["height"]), HEIGHT), start=1):
            path = folder / f"{page_file.stem}-{n}.png"
            clip = article | {"y": top, "height": HEIGHT}
            page.screenshot(path=path, full_page=True, clip=clip)
            print(path)


def main() -> None:
    names = sys.argv[1:]
    docnames = [f"{'chapters' if (CHAPTERS / f'{n}.md').exists() else 'book'}/{n}" for n in names]
    if not names or not all((ROOT / f"{docname}.md").exists() for docname in docnames):
        raise SystemExit("Name pages of chapters/ or book/, as in: make preview CHAPTER=rlp")
    output = ROOT / "_build" / "preview" / names[0]
    build(docnames, output)
    for docname in docnames:
        page_file = output / "_build" / "html" / f"{docname}.html"
        print(page_file)
        if chromium_path():
            photograph(page_file, output)


if __name__ == "__main__":
    main()
