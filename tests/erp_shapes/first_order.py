"""The exports of the manual's walk. `PYTHONPATH=tests python -m erp_shapes.first_order` rewrites `data/sap`."""

from pathlib import Path

from erp_shapes import sap
from erp_shapes.company import make_company

FOLDER = Path(__file__).parents[2] / "data/sap"


def exports():
    """Issues to a cost centre and their reversals get movement types of the company's own, for the reader to mend."""
    files = sap.SHAPES["sap-en-printed"](make_company()).files
    files["MB51.txt"] = files["MB51.txt"].replace(b"|201|", b"|Z01|").replace(b"|202|", b"|Z02|")
    # Git may convert line ends, so the committed files have the plain ones.
    return {name: content.decode().replace("\r\n", "\n") for name, content in files.items()}


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, text in exports().items():
        (FOLDER / name).write_text(text, encoding="utf-8", newline="\n")
