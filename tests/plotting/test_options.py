"""What a paper needs of a picture. Files are read back with Pillow, an XML parser, or as bytes."""

import re
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image

import sweep
from sweep.cli.app import execute
from sweep.plotting.categories import Categories, hatches, palette
from sweep.plotting.text import latex, plain, symbol
from tests.plotting.figures import colours_at, key_of

# The equilibrium is x1 = alpha beta_H, and y = 1.
PRODUCT = "x1' = alpha*beta_H - x1\ny' = 1 - y\naux R0 = alpha/beta_H\npar alpha=1, beta_H=1"


@pytest.fixture(scope="module")
def scan(tmp_path_factory):
    path = tmp_path_factory.mktemp("product") / "product.h5"
    return sweep.scan(PRODUCT, "alpha=1:4:61", "beta_H=1:3:41", output=path, plot=False)


@pytest.fixture(scope="module")
def diagram():
    return sweep.bifurcations("rhino-tiger", "P=0:40 a=50", cycles=True)


def texts_of(svg):
    return ["".join(each.itertext()) for each in ElementTree.parse(svg).iter("{http://www.w3.org/2000/svg}text")]


@pytest.mark.parametrize(("size", "inches"), [("85x60mm", (85 / 25.4, 60 / 25.4)), ("8,5 cm × 2in", (8.5 / 2.54, 2))])
@pytest.mark.parametrize("suffix", ["png", "tiff"])
def test_a_stated_size_is_the_size_of_the_file(scan, tmp_path, size, inches, suffix):
    path = tmp_path / f"map.{suffix}"
    assert execute(["plot", str(scan.path), "x1", "--size", size, "--dpi", "150", "-o", str(path)]) == 0
    with Image.open(path) as image:
        assert image.size == pytest.approx(np.multiply(inches, 150), abs=1)
        assert image.info["dpi"] == pytest.approx((150, 150), abs=0.1)
        assert image.mode == ("RGB" if suffix == "tiff" else "RGBA")


def test_vector_files_have_the_width_and_keep_their_text(scan, tmp_path):
    svg, pdf, eps = (
        sweep.plot(scan, "x1", size="85mm", font_size=7, output=tmp_path / f"a.{s}") for s in ("svg", "pdf", "eps")
    )
    assert float(ElementTree.parse(svg).getroot().get("width")[:-2]) == pytest.approx(85 / 25.4 * 72, abs=0.01)
    assert {"α", "x₁ at equilibrium"} <= set(texts_of(svg))
    assert re.search(r"7px[^>]*>α<", svg.read_text())
    assert b"/FontFile2" in pdf.read_bytes() and b"/Type3" not in pdf.read_bytes()
    assert eps.read_bytes().startswith(b"%!PS-Adobe-3.0 EPSF") and b"/FontType 42" in eps.read_bytes()


def test_a_returned_figure_still_embeds_its_fonts_when_the_user_saves_it(scan, tmp_path):
    scan.plot("x1").savefig(tmp_path / "own.pdf")
    assert b"/Type3" not in (tmp_path / "own.pdf").read_bytes()


def test_the_users_settings_win_and_stay_as_they_were(scan):
    with matplotlib.rc_context({"font.size": 13, "image.cmap": "magma", "figure.figsize": (5, 3)}):
        before = dict.copy(matplotlib.rcParams)
        figure = scan.plot("x1", clim=(0, 12))
        assert dict.copy(matplotlib.rcParams) == before
    assert figure.axes[0].xaxis.label.get_size() == 13
    assert tuple(figure.get_size_inches()) == (5, 3)
    assert to_rgb(colours_at(figure.axes[0], [(3, 2)])[0]) == pytest.approx(colormaps["magma"](0.5)[:3], abs=0.02)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_style_file_is_read_as_editors_save_it(scan, tmp_path, encoding):
    (style := tmp_path / "j.mplstyle").write_text('font.size : 11  # ö\r\naxes.edgecolor: "#ff0000"\r\n', encoding)
    axes = scan.plot("x1", style=style).axes[0]
    assert (axes.xaxis.label.get_size(), axes.spines["left"].get_edgecolor()) == (11, (1, 0, 0, 1))
    assert scan.plot("x1", style=style, font_size=6).axes[0].xaxis.label.get_size() == 6


@pytest.mark.parametrize("view", [{"xlim": "2:3.5", "ylim": (None, 2.5)}, {"log": "x,y"}])
def test_cells_stay_at_their_values_under_limits_and_scales(scan, view):
    axes = scan.plot("x1", cmap="gray", clim="0:12", **view).axes[0]
    for alpha, beta in ((2.2, 1.5), (3.3, 2.3)):
        assert to_rgb(colours_at(axes, [(alpha, beta)])[0])[0] == pytest.approx(alpha * beta / 12, abs=0.02)
    assert axes.get_xlim() == (2, 3.5) if "xlim" in view else axes.get_xscale() == axes.get_yscale() == "log"


def test_logarithmic_colours(scan):
    axes = scan.plot("x1", cmap="gray", clim=(1, 16), log="c").axes[0]
    assert to_rgb(colours_at(axes, [(2, 2)])[0])[0] == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(
    ("text", "residual"),
    [
        ("R0 = 1", lambda a, b: a / b - 1),
        ("x1 = 2, 6", lambda a, b: abs(a * b - 4) - 2),
        ("x1 = 3*y*beta_H", lambda a, b: a - 3),
    ],
)
def test_level_lines_lie_where_their_equation_holds(scan, text, residual):
    figure = scan.plot("regime", contour=text)
    vertices = np.concatenate([path.vertices for path in figure.axes[0].collections[-1].get_paths()])
    assert len(vertices) > 20 and residual(*vertices.T) == pytest.approx(0, abs=2e-3)


def test_a_level_that_is_never_crossed_is_reported(scan):
    with pytest.warns(sweep.SweepWarning, match="no line for 'x₁ = 99'"):
        scan.plot("x1", contour="x1 = 99")


def test_a_surface_reaches_the_heights_of_its_quantity(scan):
    (axes,) = scan.plot("x1", surface=True).axes
    assert axes.name == "3d" and tuple(axes.zz_dataLim.intervalx) == pytest.approx((1, 12))


def test_results_of_every_kind_share_one_figure(scan, diagram):
    figure = Figure(figsize=(9, 6))
    results = [
        scan,
        diagram,
        sweep.simulate("rhino-tiger", t_end=2),
        sweep.equilibria("rhino-tiger"),
        sweep.sensitivity("rhino-tiger", "mu=1 A=0.01 c=0.1"),
    ]
    for result, axes in zip(results, figure.subplots(2, 3).flat, strict=False):
        assert result.plot(ax=axes) is figure and axes.has_data()
    assert tuple(figure.get_size_inches()) == (9, 6) and not figure.legends and not figure.get_suptitle()
    assert not figure.axes[5].has_data()
    assert (
        sweep.plot(scan.path, "x1", ax=figure.axes[5]) is figure and not scan.path.with_name("product-x1.png").exists()
    )


def test_plot_returns_a_path_exactly_when_it_writes(diagram, tmp_path):
    assert isinstance(sweep.plot(diagram), Figure)
    assert sweep.plot(diagram, "y", output=tmp_path / "y.png") == tmp_path / "y.png"


def test_labels_hold_mathematics_only_when_the_user_asks(scan):
    figure = scan.plot("x1", title="costs $5", label=[r"alpha=$\hat\alpha$ in \$", "x1=prey"])
    assert figure.get_suptitle() == r"costs \$5"
    assert (figure.axes[0].get_xlabel(), figure.axes[1].get_ylabel()) == (r"$\hat\alpha$ in \$", "prey")
    assert figure.axes[0].get_ylabel() == r"β$_{\mathrm{H}}$"


def test_names_are_set_as_papers_set_them():
    names = ["alpha", "x1", "Omega_12", "alphabet", "max_rate", "N"]
    assert [plain(symbol(name)) for name in names] == ["α", "x₁", "Ω₁₂", "alphabet", "max_rate", "N"]
    assert latex(f"{symbol('mu2')} & 5% _") == r"$\mu$$_{2}$ \& 5\% \_"


def test_letters_keep_clear_of_curves_and_of_each_other(diagram):
    figure = diagram.plot("y", size="85mm")
    figure.draw_without_rendering()
    axes = figure.axes[0]
    boxes = [text.get_bbox_patch().get_window_extent() for text in axes.texts]
    assert {text.get_text() for text in axes.texts} == {"LPC", "H", "BP"}
    curves = [line.get_transform().transform_path(line.get_path()) for line in axes.lines if len(line.get_xdata()) > 1]
    assert not any(curve.intersects_bbox(box, filled=False) for curve in curves for box in boxes)
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_a_diagram_has_observables_on_both_axes():
    # An SIS epidemic: I = 1 − 1/R0 on the endemic branch.
    model = "I' = b*I*(1 - I) - g*I\naux R0 = b/g\npar b=1, g=0.5\ninit I=0.1"
    axes = sweep.bifurcations(model, "b=0.1:2").plot("healthy = 1 - I", x="R0").axes[0]
    x, y = np.concatenate([line.get_xydata() for line in axes.lines if line.get_label() == "stable equilibrium"]).T
    assert (x.min(), x.max()) == pytest.approx((0.2, 4)) and y == pytest.approx(np.minimum(1, 1 / x), abs=1e-8)
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("R₀", "healthy")


def test_the_dots_of_bistability_lie_on_an_even_lattice():
    figure = sweep.scan("x' = b + a*x - x^3\npar a=1, b=0", "a=-1:2:101", "b=-1:1:83").plot("regime", size="85mm")
    for along in figure.axes[0].lines[0].get_data():
        gaps = np.diff(np.unique(along))
        assert len(gaps) > 10 and gaps == pytest.approx(gaps[0])


@pytest.mark.parametrize("count", range(9))
def test_classes_differ_in_grey_or_by_their_hatching(count):
    names = ["coexistence, stable", "coexistence, oscillating", "all extinct", *(f"no {n}" for n in range(count))]
    colours = palette(Categories.of(np.arange(len(names)), names))
    grey = {name: Image.new("RGB", (1, 1), colour).convert("L").getpixel((0, 0)) for name, colour in colours.items()}
    patterns = hatches(colours)
    assert count > 1 or not patterns
    alike = [(a, b) for a in grey for b in grey if a < b and abs(grey[a] - grey[b]) < 10]
    assert all(patterns.get(a) != patterns.get(b) for a, b in alike)


def test_the_key_can_be_reworded_or_left_out(scan):
    (words,) = key_of(scan.plot("regime"))
    assert list(key_of(scan.plot("regime", label={words: "calm"}))) == ["calm"]
    assert not scan.plot("regime", key=False).legends


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--size 85", "as in 85mm"),
        ("--size 5mm", "out of range"),
        ("--size 1900x1900mm --dpi 2000", "pixels"),
        ("--dpi 0", "from 10 to"),
        ("--xlim 3", "two different ends"),
        ("--xlim 0:4 --log x", "positive"),
        ("--clim 20:", "no values to show"),
        ("--log z", "any of x, y and c"),
        ("--cmap viridus", "Did you mean 'viridis'"),
        ("--style missing.mplstyle", "Cannot read the style"),
        ("--label alpha", "NAME=TEXT"),
        ("--label alfa=a", "Did you mean 'alpha'"),
        (r"--title $\nosuch$", "Cannot set the mathematics"),
        ("--contour R0", "takes an equation"),
        ("--contour R9=1", "R9"),
        ("--contour equilibrium=1", "Choose one"),
        ("--surface --at alpha=2", "two axes"),
        ("--x R0", "not for this kind"),
    ],
)
def test_bad_options_are_refused_and_write_nothing(scan, tmp_path, capsys, arguments, words):
    assert execute(["plot", str(scan.path), "x1", "-o", str(tmp_path / "a.png"), *arguments.split()]) == 2
    assert words in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("keywords", [{"ax": 3}, {"quantity": 3}, {"size": 85}, {"title": 1}, {"colour": "red"}])
def test_a_wrong_type_gets_our_own_error(scan, keywords):
    with pytest.raises(sweep.InputError):
        scan.plot(**keywords)


def test_lines_show_on_a_dark_style(diagram):
    axes = diagram.plot("y", style="dark_background").axes[0]
    assert {line.get_color() for line in axes.lines if line.get_label() == "stable equilibrium"} == {"white"}


def test_a_scan_over_rows_is_drawn_as_dots():
    rows = {"alpha": [1, 2, 3.5], "beta_H": [2, 1, 3]}
    left, right = sweep.scan(PRODUCT, rows=rows).plot("x1").axes
    assert left.lines[0].get_xydata() == pytest.approx(np.array([[1, 2], [2, 2], [3.5, 10.5]]))
    assert right.lines[0].get_xdata().tolist() == [2, 1, 3]
