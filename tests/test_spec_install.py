"""Installs from made-up sources in folders, archives and on a loopback server."""

import gzip
import http.server
import io
import json
import subprocess
import sys
import tarfile
import threading
import zipfile
from pathlib import Path

import pytest

from registry_cache.spec import download, sources, store
from registry_cache.spec.install import InstallError, default_source, install
from registry_cache.spec.store import CREDIT, SpecText

BIT = "VK_ACCESS_2_NONE"
FAMILIES = ("VkAccessFlags2", "VkPipelineStageFlags2", "VkFormatFeatureFlags2", "VkAccessFlags")
XML = """<registry><types>
<type api="vulkan" category="define">#define <name>VK_HEADER_VERSION</name> 77</type>
<type api="vulkansc" category="define">#define <name>VK_HEADER_VERSION</name> 5</type>
<type category="define">#define <name>VK_HEADER_VERSION_COMPLETE</name> V(0, 1, 9, VK_HEADER_VERSION)</type>
</types></registry>"""


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    monkeypatch.setenv("VKFLAGS_DATA_DIR", str(tmp_path / "data"))
    monkeypatch.setenv("no_proxy", "*")
    return tmp_path / "data"


@pytest.fixture(scope="module")
def files(registry):
    text = ""
    for family in map(registry.family, FAMILIES):
        items = "".join(f"  * ename:{bit.name} can: pour {{drink}}.\n" for bit in family.bits)
        text += f"[open,refpage='{family.bits_name}',desc='Drinks']\n--\n{items}--\n\n"
    return {"chapters/a.adoc": text, "config/attribs.adoc": ":drink: tea\n", "xml/vk.xml": XML}


def as_tar(files, compression="gz", top="Docs-1/"):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode=f"w:{compression}") as archive:
        for name, text in files.items():
            entry = tarfile.TarInfo(top + name)
            entry.size = len(text.encode())
            archive.addfile(entry, io.BytesIO(text.encode()))
    return buffer.getvalue()


def as_zip(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(f"Docs-1/{name}", text)
    return buffer.getvalue()


def as_folder(files, root):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return root


@pytest.fixture
def saved(tmp_path):
    def saved(content):
        (tmp_path / "download").write_bytes(content)
        return tmp_path / "download"

    return saved


@pytest.fixture
def serve():
    """Gives the URL of a loopback server that answers with these bytes."""
    answers = {}

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            status, headers, body = answers[self.path]
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *arguments):
            pass

    def serve(body=b"", status=200, headers=None):
        path = f"/{len(answers)}.tar.gz"
        answers[path] = status, {"Content-Length": len(body)} if headers is None else headers, body
        return f"http://127.0.0.1:{server.server_port}{path}"

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield serve
        server.shutdown()
        thread.join()


def quiet(stage, done, total):
    pass


@pytest.fixture
def fails(registry, data):
    """Checks the error, and that the earlier install is untouched."""
    path = store.save("old", {BIT: "Old."})
    before = path.read_bytes()

    def fails(source, cause):
        with pytest.raises(InstallError, match=cause) as caught:
            install(registry, str(source), quiet)
        assert str(caught.value).startswith(f"{source}: ")
        assert "\n" not in str(caught.value)
        assert path.read_bytes() == before
        assert list(data.iterdir()) == [path]

    return fails


def test_default_source_is_the_release_of_the_registry(registry):
    assert default_source(registry) == (
        f"https://github.com/KhronosGroup/Vulkan-Docs/archive/refs/tags/v{registry.version}.tar.gz"
    )


def test_folder(registry, files, tmp_path, data):
    spec = SpecText()
    assert (spec.version, spec.get(BIT)) == (None, None)
    installed = install(registry, str(as_folder(files, tmp_path / "docs")), quiet)
    assert installed == (
        data / "specification-text.json",
        "1.9.77",
        sum(len(registry.family(name).bits) for name in FAMILIES),
        len(set(registry.bits.values())),
        len(FAMILIES),
    )
    assert spec.version == "1.9.77"
    assert spec.get(BIT) == f"`{BIT}` **can** pour tea."
    assert spec.get("VkAccessFlags2") == "Drinks."
    assert spec.get("VK_CULL_MODE_NONE") is None
    assert json.loads(installed.path.read_bytes())["credit"] == CREDIT


def test_folder_above_the_sources_without_vk_xml(registry, files, tmp_path):
    as_folder({"chapters/a.txt": files["chapters/a.adoc"]}, tmp_path / "docs")
    assert install(registry, str(tmp_path), quiet).version == "unknown"


@pytest.mark.parametrize("kind", ["", "gz", "bz2", "xz", "zip", "./"])
def test_archives(registry, files, saved, kind):
    files = {"a/chapters/a.adoc": files["chapters/a.adoc"].replace("pour", "spill"), **files}
    if kind == "zip":
        content = as_zip(files)
    else:
        content = as_tar(files, top=kind) if kind == "./" else as_tar(files, kind)
    assert install(registry, str(saved(content)), quiet).version == "1.9.77"
    assert SpecText().get(BIT) == f"`{BIT}` **can** pour tea."


def test_url_with_a_redirect_reports_progress(registry, files, serve):
    content = as_tar(files)
    url = serve(status=302, headers={"Location": serve(content)})
    last = {}
    install(registry, url, lambda stage, done, total: last.update({stage: (done, total)}))
    assert list(last.items()) == [
        ("Downloading", (len(content), len(content))),
        ("Reading", (3, None)),
        ("Extracting", (1, 1)),
    ]
    assert SpecText().version == "1.9.77"


def test_no_member_is_written(registry, files, saved, tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    stray = {"../up.adoc": "x", f"{tmp_path}/absolute.adoc": "x"}
    install(registry, str(saved(as_tar(files | stray, top=""))), quiet)
    found = {path.name for path in tmp_path.rglob("*") if path.is_file()}
    assert found == {"download", "specification-text.json"}


def test_wrong_sources(fails, files, saved, tmp_path):
    fails(tmp_path / "missing", "cannot read: No such file")
    fails(tmp_path, "not the Vulkan-Docs sources")
    fails(tmp_path.as_uri(), "expected a folder, an archive, or an http")
    fails(saved(b"<html>Sign in</html>"), "not a tar or zip archive")
    fails(saved(as_tar(files | {"xml/vk.xml": "<registry>"})), "vk.xml is damaged")
    few = f"[open,refpage='VkAccessFlagBits2']\n--\n* ename:{BIT} is tea.\n--\n"
    fails(saved(as_tar(files | {"chapters/a.adoc": few})), "describes only 1 of")


def test_damaged_archives(fails, files, saved):
    packed, plain = as_tar(files), as_tar(files, "")
    last = plain.index(b"Docs-1/xml/vk.xml")
    for content in (
        packed[: len(packed) // 2],
        packed[:-4],
        packed[:-8] + bytes(4) + packed[-4:],  # the checksum
        plain[:last],  # between two members
        plain[:last] + b"?" + plain[last + 1 :],
        gzip.compress(b"text"),
        as_zip(files)[:-30],
    ):
        fails(saved(content), "damaged or cut short")


def test_failed_downloads(fails, files, serve, tmp_path):
    content = as_tar(files)
    fails(serve(status=404), "answered 404 Not Found")
    fails(serve(content[:99], headers={"Content-Length": len(content)}), "cut short at 99 of")
    fails(serve(b"ff\r\nabc", headers={"Transfer-Encoding": "chunked"}), "cut short")
    fails(serve(content[:99], headers={}), "cut short")
    fails(serve(status=302, headers={"Location": tmp_path.as_uri()}), "answered 302")


def test_download_limit(fails, serve, monkeypatch):
    monkeypatch.setattr(download, "MAX_DOWNLOAD_BYTES", 100)
    fails(serve(headers={"Content-Length": 101}), "limit of .* for a download")
    fails(serve(bytes(101), headers={}), "limit of .* for a download")


def test_unpacked_limit(fails, files, saved, tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "MAX_UNPACKED_BYTES", 1 << 20)
    large = files | {"chapters/b.adoc": " " * (1 << 20)}
    for content in (as_tar(large), as_zip(large), as_tar(files | {"n" * (1 << 20): ""})):
        fails(saved(content), "limit of 1 MiB unpacked")
    fails(as_folder(large, tmp_path / "docs"), "limit of 1 MiB unpacked")


def test_member_limit(fails, files, saved, monkeypatch):
    monkeypatch.setattr(sources, "MAX_MEMBERS", 2)
    for content in (as_tar(files), as_zip(files)):
        fails(saved(content), "limit of 2 files")


def test_failed_write(fails, files, saved, monkeypatch):
    def full(*arguments):
        raise OSError(28, "No space left on device")

    source = saved(as_tar(files))
    monkeypatch.setattr(Path, "replace", full)
    fails(source, "cannot write .*No space left")


@pytest.mark.parametrize("at", ["Downloading", "Reading", "Extracting"])
def test_interruption(registry, files, serve, at):
    def progress(stage, done, total):
        if stage == at:
            raise KeyboardInterrupt

    store.save("old", {BIT: "Old."})
    with pytest.raises(KeyboardInterrupt):
        install(registry, serve(as_tar(files)), progress)
    assert SpecText().get(BIT) == "Old."


def test_a_reader_follows_the_file():
    spec = SpecText()
    for text in ("One.", "Two."):
        path = store.save("1", {BIT: text})
        assert spec.get(BIT) == text
    path.unlink()
    assert (spec.version, spec.get(BIT)) == (None, None)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[:-9],
        lambda data: data.replace(b"One.", b"Onf."),
        lambda data: data.replace(b'"One."', b"1"),
        lambda data: data.replace(b'"format": 1', b'"format": 0'),
        lambda data: b"[]",
        lambda data: b"\xff",
    ],
)
def test_a_damaged_file_reads_as_not_installed(damage):
    path = store.save("1", {BIT: "One."})
    path.write_bytes(damage(path.read_bytes()))
    assert (SpecText().version, SpecText().get(BIT)) == (None, None)


def test_reading_does_not_import_the_installer():
    script = "import sys, registry_cache.spec.store; print({'urllib.request', 'tarfile'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
