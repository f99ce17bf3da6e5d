"""Draw a figure once and get both SVG and PNG, since drawing costs far more than either format."""

import copy
import functools
import io
import struct
import zlib
from typing import NamedTuple

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.colors import to_hex
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.path import Path
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, Transform
from matplotlib.typing import ColorType

DPI = 200
_TO_PIXELS = Affine2D().scale(DPI / 72)
_EM = text_to_path.FONT_SCALE  # the size at which outlines are made
_COMMANDS = {Path.MOVETO: "M", Path.LINETO: "L", Path.CURVE3: "Q", Path.CURVE4: "C", Path.CLOSEPOLY: "Z"}
_DEFINITIONS: dict[str, str] = {}  # of each glyph met so far, in SVG


class _Lettering(NamedTuple):
    outline: Path
    svg: str
    glyphs: dict[str, str]  # the definitions that ``svg`` uses
    size: tuple[float, float, float]  # width, height and descent


class DualRenderer(RendererSVG):
    """Takes lines, markers and text of a figure at 72 dpi. Images and curved clipping are beyond it."""

    draw_path_collection = RendererBase.draw_path_collection

    def __init__(self, inches: tuple[float, float]) -> None:
        self._svg, self._glyphs = io.StringIO(), dict[str, str]()
        self._agg = RendererAgg(round(DPI * inches[0]), round(DPI * inches[1]), DPI)
        super().__init__(72 * inches[0], 72 * inches[1], self._svg, metadata={"Date": None})

    def draw_path(
        self, gc: GraphicsContextBase, path: Path, transform: Transform, rgbFace: ColorType | None = None
    ) -> None:
        super().draw_path(gc, path, transform, rgbFace)
        self._agg.draw_path(_in_pixels(gc), path, _scaled(transform), rgbFace)

    def draw_markers(
        self,
        gc: GraphicsContextBase,
        marker_path: Path,
        marker_trans: Transform,
        path: Path,
        trans: Transform,
        rgbFace: ColorType | None = None,
    ) -> None:
        super().draw_markers(gc, marker_path, marker_trans, path, trans, rgbFace)
        pixels = _in_pixels(gc)
        self._agg.draw_markers(pixels, marker_path, _scaled(marker_trans), path, _scaled(trans), rgbFace)

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: bool | str = False,
        mtext: object = None,
    ) -> None:
        text, scale = _lettering(s, bool(ismath), _face(prop)), prop.get_size_in_points() / _EM
        self._glyphs |= text.glyphs
        self.writer.comment(s)
        place = f"translate({x:.2f} {y:.2f}) rotate({-angle:g}) scale({scale:g} {-scale:g})"
        self._svg.write(f'<g fill="{to_hex(gc.get_rgb())}" transform="{place}">{text.svg}</g>\n')
        fill = _in_pixels(gc)
        fill.set_linewidth(0)
        fill.set_snap(False)
        transform = Affine2D().scale(scale).rotate_deg(angle).translate(x, self.height - y).scale(DPI / 72)
        self._agg.draw_path(fill, text.outline, transform, gc.get_rgb())

    def get_text_width_height_descent(
        self, s: str, prop: FontProperties, ismath: bool | str
    ) -> tuple[float, float, float]:
        width, height, descent = _lettering(s, bool(ismath), _face(prop)).size
        scale = prop.get_size_in_points() / _EM
        return width * scale, height * scale, descent * scale

    def files(self) -> tuple[bytes, bytes]:
        """The PNG and the SVG of what was drawn."""
        self._svg.write(f"<defs>{''.join(self._glyphs.values())}</defs>\n")
        self.finalize()
        return png_of(np.asarray(self._agg.buffer_rgba())), self._svg.getvalue().encode()


def png_of(rgba: np.ndarray) -> bytes:
    """Line art needs no row filters, on which Pillow spends two thirds of its time."""
    height, width, _ = rgba.shape
    packer = zlib.compressobj(1)
    rows = [packer.compress(b"\0" + row.tobytes()) for row in rgba]
    chunks = (
        b"IHDR" + struct.pack(">2I5B", width, height, 8, 6, 0, 0, 0),
        b"pHYs" + struct.pack(">2IB", *[round(DPI / 0.0254)] * 2, 1),
        b"".join([b"IDAT", *rows, packer.flush()]),
        b"IEND",
    )
    framed = (
        struct.pack(">I", len(each) - 4) + each + struct.pack(">I", zlib.crc32(each)) for each in chunks
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def _scaled(transform: Transform) -> Affine2D:
    return Affine2D(_TO_PIXELS.get_matrix() @ transform.get_matrix())


def _in_pixels(gc: GraphicsContextBase) -> GraphicsContextBase:
    gc = copy.copy(gc)
    if (box := gc.get_clip_rectangle()) is not None:
        gc.set_clip_rectangle(box.transformed(_TO_PIXELS))
    return gc


def _face(prop: FontProperties) -> tuple[str, str | int]:
    return prop.get_style(), prop.get_weight()


@functools.lru_cache(maxsize=2048)
def _lettering(text: str, is_math: bool, face: tuple[str, str | int]) -> _Lettering:
    """Matplotlib would lay a text out again for each figure, size and format."""
    prop = FontProperties(style=face[0], weight=face[1], size=_EM)  # type: ignore[arg-type]
    size = text_to_path.get_text_width_height_descent(text, prop, is_math)
    if is_math:
        placed, shapes, rules = text_to_path.get_glyphs_mathtext(prop, text)
    else:
        font = get_font(findfont(prop))
        font.set_size(_EM, 72)
        placed, shapes, rules = text_to_path.get_glyphs_with_font(font, text)
    paths = {name: Path(*shape) for name, shape in shapes.items() if len(shape[0])}
    outlines = [Path(*rule) for rule in rules]
    svg = [f'<path d="{_path_data(rule)}"/>' for rule in outlines]
    for name, x, y, scale in (each for each in placed if each[0] in paths):
        outlines.append(paths[name].transformed(Affine2D().scale(scale).translate(x, y)))
        svg.append(f'<use xlink:href="#{name}" transform="translate({x:.1f} {y:.1f}) scale({scale:g})"/>')
    for name in paths.keys() - _DEFINITIONS.keys():
        _DEFINITIONS[name] = f'<path id="{name}" d="{_path_data(paths[name])}"/>'
    glyphs = {name: _DEFINITIONS[name] for name in paths}
    return _Lettering(Path.make_compound_path(*outlines), "".join(svg), glyphs, size)


def _path_data(path: Path) -> str:
    return "".join(
        _COMMANDS[code] + " ".join(f"{value:.1f}" for value in points if code != Path.CLOSEPOLY)
        for points, code in path.iter_segments(simplify=False)
    )
