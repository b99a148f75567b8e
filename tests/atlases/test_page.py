"""The atlas's page in headless Chromium, away from its folder, against the model's closed form."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest
from matplotlib import colormaps

import sweep

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
LABEL = "</script><b>$cost & more"
MODEL = f"x' = a + 10*b + sqrt(c) - x  # {LABEL}\npar a=1, b=1, c=4"

# Appended to a copy of the page: acts as a user would, and leaves what it saw in the document.
VISIT = """<script>
const seen = [], canvas = document.querySelector("#map");
function choose(id, index) {
  document.getElementById(id).selectedIndex = index;
  document.getElementById(id).dispatchEvent(new Event("change"));
}
function look(x, y) {
  const rows = [...document.querySelectorAll("#readout tr")].map(row => [row.dataset.name, row.lastChild.textContent]);
  const pixel = canvas.getContext("2d").getImageData(x * canvas.width, (1 - y) * canvas.height, 1, 1).data;
  seen.push({...Object.fromEntries(rows), pixel: [...pixel], text: document.body.innerText});
}
function hover(x, y) {
  const box = canvas.getBoundingClientRect(), clientX = box.left + x * box.width, clientY = box.bottom - y * box.height;
  document.elementFromPoint(clientX, clientY).dispatchEvent(new PointerEvent("pointermove", {clientX, clientY}));
  look(x, y);
}
choose("quantity", [...document.querySelector("#quantity").options].findIndex(each => each.value === "equilibrium:x"));
hover(0.3, 0.9);
canvas.dispatchEvent(new KeyboardEvent("keydown", {key: "ArrowRight"}));
look(0.5, 0.9);
choose("pair", 1);
hover(0.9, 0.9);
hover(0.1, 0.1);
document.documentElement.dataset.seen = JSON.stringify(seen);
</script>"""


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    result = sweep.atlas(MODEL, "a=0:4:5", "b=0:2:3", "c=-1,1,9", output=tmp_path_factory.mktemp("atlas"), plot=False)
    return result.page.read_text(encoding="utf-8")


def test_the_page_refers_to_nothing_outside_itself(page):
    assert not re.search(r"https?:|\b(src|href)=|url\(|@import", page)
    assert LABEL not in page


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on PATH")
def test_one_picks_a_pair_and_a_quantity_and_reads_values_under_the_pointer(page, tmp_path):
    copy = tmp_path / "index.html"
    copy.write_text(page.replace("</body>", VISIT + "</body>"), encoding="utf-8")
    offline = ["--disable-background-networking", "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command = [CHROMIUM, "--headless", "--disable-gpu", "--no-first-run", "--no-proxy-server", *offline]
    command += ["--no-sandbox"] * (os.geteuid() == 0)  # Chromium's sandbox refuses to run as root
    command += ["--window-size=1200,1000", f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom", copy.as_uri()]
    document = subprocess.run(command, capture_output=True, text=True, timeout=180, check=True).stdout
    first, stepped, other, failed = json.loads(html.unescape(re.search('data-seen="([^"]*)"', document)[1]))

    assert [first[name] for name in ("a", "b", "equilibrium:x", "regime")] == ["1", "2", "23", "stable"]
    assert tuple(first["pixel"]) == colormaps["viridis"]((23 - 2) / (26 - 2), bytes=True)
    assert LABEL in first["text"]
    assert (stepped["a"], stepped["equilibrium:x"]) == ("2", "24")
    assert [other[name] for name in ("a", "c", "equilibrium:x")] == ["4", "9", "17"]
    assert (failed["c"], failed["status"], failed["pixel"]) == ("-1", "not finite", [0, 0, 0, 255])
