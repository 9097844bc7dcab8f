"""Execute notebooks, and store them small and free of anything about the machine."""

import argparse
import base64
import io
import os
import re
import time
from pathlib import Path

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from PIL import Image

HERE = Path(__file__).resolve().parent
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}


def executed(path: Path) -> nbformat.NotebookNode:
    """The notebook, run in its own folder by this Python, whatever kernels the user has."""
    notebook = nbformat.read(path, as_version=4)
    specs = KernelSpecManager(kernel_dirs=[])
    manager = AsyncKernelManager(kernel_spec_manager=specs, transport_encryption="auto")
    client = NotebookClient(
        notebook, km=manager, timeout=900, record_timing=False, coalesce_streams=True
    )
    environment = os.environ | {"MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    client.execute(cwd=path.parent, env=environment, cleanup_kc=True)
    return notebook


def tidy(notebook: nbformat.NotebookNode) -> None:
    """Leave only what a reader sees."""
    notebook.metadata = nbformat.from_dict(METADATA)
    for cell in notebook.cells:
        cell.metadata = {}
        for output in cell.get("outputs", []):
            if output.output_type == "stream":
                output.text = without_places(output.text)
            elif "image/png" in output.data:
                output.data["image/png"] = with_palette(output.data["image/png"])
            elif "text/html" in output.data:
                output.data.pop("text/plain", None)  # the same again, and perhaps cut short


def without_places(text: str) -> str:
    """Python names the kernel's temporary file before a warning, and echoes a line after it."""
    return re.sub(r"(?m)^.+:\d+: (LifezooWarning: .*\n)(?:  .*\n)?", r"\1", text)


def with_palette(encoded: str) -> str:
    """A plot has few colours, and takes a third of the room with a palette."""
    picture = Image.open(io.BytesIO(base64.b64decode(encoded))).convert("RGB")
    picture, small = picture.quantize(256, Image.Quantize.FASTOCTREE), io.BytesIO()
    picture.putpalette([255 if level > 252 else level for level in picture.getpalette()])  # white
    picture.save(small, "png", optimize=True)
    return base64.b64encode(small.getvalue()).decode()


def main() -> None:
    known = sorted(path.stem for path in HERE.glob("*.ipynb"))
    parser = argparse.ArgumentParser(prog="./run notebooks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: {', '.join(known)}")
    parser.add_argument("--into", type=Path, default=HERE, help="another folder to write to")
    options = parser.parse_args()
    names = [Path(name).stem for name in options.names] or known
    if unknown := [name for name in names if name not in known]:
        parser.error(f"no notebook is named {unknown[0]}. Choose from: {', '.join(known)}.")
    options.into.mkdir(parents=True, exist_ok=True)
    for name in names:
        start, target = time.perf_counter(), options.into / f"{name}.ipynb"
        notebook = executed(HERE / target.name)
        tidy(notebook)
        nbformat.write(notebook, target)
        seconds, size = time.perf_counter() - start, target.stat().st_size
        print(f"{target.name}: {size / 1000:.0f} kB in {seconds:.0f} s", flush=True)


if __name__ == "__main__":
    main()
