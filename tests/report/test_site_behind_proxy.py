"""The site in a browser, behind nginx with the configuration that the manual gives."""

import contextlib
import os
import re
import shutil
import socket
import subprocess
from pathlib import Path

import pytest
from serve import serving

import mmindex

from support import generated_mgf, write

pytest.importorskip("fastapi")
WebDriverWait = pytest.importorskip("selenium.webdriver.support.wait").WebDriverWait

NGINX = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
MANUAL = Path(__file__).parents[2] / "docs/serve.md"
TOKEN = "correct horse"
CONFIGURATION = """
daemon off;
master_process off;
pid nginx.pid;
events {{}}
http {{
    access_log off;
    client_body_temp_path body;
    proxy_temp_path proxy;
    fastcgi_temp_path fastcgi;
    uwsgi_temp_path uwsgi;
    scgi_temp_path scgi;
    server {{
        listen 127.0.0.1:{port};
        {location}
    }}
}}
"""


@contextlib.contextmanager
def proxy(folder, server_port):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    location = re.search(r"(?s)```nginx\n(.*?)```", MANUAL.read_text(encoding="utf-8"))[1]
    location = location.replace(":8000", f":{server_port}")
    file = write(folder / "nginx.conf", CONFIGURATION.format(port=port, location=location))
    with subprocess.Popen([NGINX, "-p", folder, "-c", file, "-e", "stderr"]) as nginx:
        try:
            WebDriverWait(None, 10, 0.05).until(lambda _: (folder / "nginx.pid").exists())
            yield port
        finally:
            nginx.terminate()


@pytest.mark.skipif(not NGINX, reason="nginx is not installed")
def test_sign_in_upload_and_search_under_a_path_prefix(tmp_path, browser):
    def shown(selector):
        def first(_):
            found = browser.find_elements("css selector", selector)
            return next((one for one in found if one.is_displayed()), None)

        return WebDriverWait(browser, 30, 0.05).until(first)

    spectra = generated_mgf(tmp_path / "lab.mgf", 300, 0)
    mmindex.build(spectra, tmp_path / "lab.mmi")
    # By default nginx refuses a body of over 1 MB.
    upload = write(tmp_path / "upload.mgf", spectra.read_text() + "# a comment\n" * 200_000)
    with (
        serving(tmp_path / "lab.mmi", env={**os.environ, "MMINDEX_TOKEN": TOKEN}) as (_, port),
        proxy(tmp_path, port) as public_port,
    ):
        site = f"http://127.0.0.1:{public_port}/spectra/"
        browser.get(site.rstrip("/"))
        shown("[name=token]").send_keys(TOKEN)
        shown("#login button").click()
        shown("[value=like]").click()
        browser.find_element("css selector", "#file").send_keys(str(upload))
        if not browser.find_element("css selector", "#asked").text:
            shown("#ask button.main").click()
        shown("#table tbody td")
        shown("#mirror svg")
        assert "300" in shown("#status").text
        fetched = browser.execute_script(
            "return performance.getEntriesByType('resource').map(one => one.name)"
        )
        assert [address for address in fetched if not address.startswith(site)] == []
        assert any("/uploads?name=upload.mgf" in address for address in fetched)
        browser.get("about:blank")
    browser.get_log("browser")  # which has the refusal before signing in, and is left empty
