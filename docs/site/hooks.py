"""Building the site: the README as its first page, and formulas as MathML that needs no script."""

import html
import re
from importlib import resources
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File

_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_files(files, config):
    readme = Path(config.config_file_path).with_name("README.md").read_text(encoding="utf-8")
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    # Browsers lay out MathML badly without a mathematical font, and not every system has one.
    font = resources.files("ziamath.fonts").joinpath("STIXTwoMath-Regular.ttf").read_bytes()
    files.append(File.generated(config, "site/math.ttf", content=font))
    return files


def on_page_content(content, page, **_):
    def mathml(match):
        formula = re.sub(r"\\(log|arctan)(?![a-z_(]| *\\left)", r"\\\1\\,", html.unescape(match[2]))
        formula = re.sub(
            r"\\[lr]vert", r"\\text{|}", formula
        )  # spaced as a bracket, not a relation
        markup = convert(formula, display="block" if match[1] == "div" else "inline")
        if unknown := re.search(r">(\\[A-Za-z]+)<", markup):
            raise PluginError(f"{page.file.src_uri}: cannot render {unknown[1]}")
        return markup

    return _FORMULA.sub(mathml, content)
