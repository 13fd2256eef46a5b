"""Building the site: the README as its first page, and formulas as MathML that needs no script."""

import html
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File

_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_files(files, config):
    readme = Path(config.config_file_path).with_name("README.md").read_text(encoding="utf-8")
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    return files


def on_page_content(content, page, **_):
    def mathml(match):
        markup = convert(
            html.unescape(match[2]), display="block" if match[1] == "div" else "inline"
        )
        if unknown := re.search(r">(\\[A-Za-z]+)<", markup):
            raise PluginError(f"{page.file.src_uri}: cannot render {unknown[1]}")
        return markup

    return _FORMULA.sub(mathml, content)
