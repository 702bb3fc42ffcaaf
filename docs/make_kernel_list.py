"""Writes each plugin's kernels.json from the calls that some pipelines make."""

import logging
from pathlib import Path

import flowecg
from flowecg.kit.kernel_lists import FILE_NAME
from flowecg.testing import kernel_lists

PLUGINS = Path(__file__).parents[1] / "plugins"
PIPELINES = {
    "demo": {"ecg.leads": 1},
    "chair": {"ecg.use": "source.simulator", "ecg.leads": "chair", "ecg.duration_s": 20},
}


def files() -> dict[Path, str]:
    texts = kernel_lists(lambda: [flowecg.run(k, overrides=v) for k, v in PIPELINES.items()])
    return {PLUGINS / package / FILE_NAME: text for package, text in texts.items()}


if __name__ == "__main__":
    logging.disable()
    for path in PLUGINS.glob(f"*/{FILE_NAME}"):
        path.unlink()
    for path, text in files().items():
        path.write_bytes(text.encode())
