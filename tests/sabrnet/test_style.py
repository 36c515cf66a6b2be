import subprocess
import sys

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from sabrnet import _style as style


def test_the_colours_come_without_matplotlib():
    script = "import sys, sabrnet._style; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_no_two_models_share_a_colour():
    models = [colour for name, colour in style.COLOURS.items() if name != "quotes"]
    assert len(set(models)) == len(models)


def test_shades_run_from_pale_to_dark():
    assert np.all(np.diff([sum(to_rgb(shade)) for shade in style.shades("heston", 4)]) < 0)
    assert style.shades("heston", 1) == [style.COLOURS["heston"]]


def test_a_saved_picture_shows_its_models_colour(tmp_path):
    figure, (left, _) = style.panels()
    left.plot([0, 1], [1, 1], color=style.COLOURS["hagan"], linewidth=4, label="Hagan")
    style.label(left, "Vol, %", "Strike")
    style.legend(left)
    style.save(figure, tmp_path / "new" / "picture.png")
    pixels = imread(tmp_path / "new" / "picture.png")[..., :3]
    assert np.isclose(pixels, to_rgb(style.COLOURS["hagan"])).all(axis=-1).any()
