"""Compiles a table as a paper would."""

import shutil
import subprocess

DOCUMENT = r"""\documentclass{article}\usepackage{booktabs}\pagestyle{empty}
\showboxdepth=99 \showboxbreadth=9999 \tracingoutput=1
\begin{document}\input{%s}\end{document}"""


def compiled_text(path):
    """The letters that pdflatex sets, with no spaces; ``None`` if it is not installed."""
    if not shutil.which("pdflatex"):
        return None
    (path.parent / "paper.tex").write_text(DOCUMENT % path.name)
    command = ["pdflatex", "-halt-on-error", "-draftmode", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=path.parent, capture_output=True, input=b"", timeout=60)
    log = (path.parent / "paper.log").read_text("latin-1")
    assert done.returncode == 0, log[-2000:]
    return "".join(
        line[-1] for line in log.splitlines() if "\\OT1/cmr/" in line and line[-2] == " "
    )
