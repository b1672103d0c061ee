"""Coverage-guided fuzzing of the readers, with Atheris. `.ci/fuzz` runs it."""

import sys
import tempfile
from pathlib import Path

import atheris

sys.path.insert(0, str(Path(__file__).parents[1]))
with atheris.instrument_imports(include=["mvrfast"]):
    from mutations import read_anything, seeds

if __name__ == "__main__":
    corpus = Path(sys.argv[1])
    for k, seed in enumerate(seeds()):
        (corpus / f"seed{k}").write_bytes(seed)
    with tempfile.TemporaryDirectory() as folder:
        atheris.Setup(sys.argv, lambda data: read_anything(data, Path(folder)))
        atheris.Fuzz()
