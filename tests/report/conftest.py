import os
import shutil

import pytest
from browsing import Page


@pytest.fixture(scope="session")
def downloads(tmp_path_factory):
    return tmp_path_factory.mktemp("downloads")


def _programs(browsers, driver):
    program = next(filter(None, map(shutil.which, browsers)), None)
    if not (program and shutil.which(driver)):
        pytest.skip(f"the pages are not tested: {browsers[0]} and {driver} are not on the PATH")
    return program, shutil.which(driver)


def _chromium(webdriver, profile, downloads):
    options = webdriver.ChromeOptions()
    options.binary_location, driver = _programs(["chromium", "chromium-browser"], "chromedriver")
    flags = (
        "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
        "--disable-component-update --disable-sync --disable-dev-shm-usage --window-size=1400,1400"
    )
    for flag in (*flags.split(), f"--user-data-dir={profile}"):
        options.add_argument(flag)
    if os.geteuid() == 0:  # Chromium does not start as root otherwise
        options.add_argument("--no-sandbox")
    options.add_experimental_option("prefs", {"download.default_directory": str(downloads)})
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


def _firefox(webdriver, profile, downloads):
    options = webdriver.FirefoxOptions()
    options.binary_location, driver = _programs(["firefox-esr", "firefox"], "geckodriver")
    for flag in ("--headless", "--width=1400", "--height=1400", "--profile", str(profile)):
        options.add_argument(flag)
    options.set_preference("browser.download.folderList", 2)
    options.set_preference("browser.download.dir", str(downloads))
    options.set_preference("browser.download.alwaysOpenPanel", False)
    options.set_preference("network.dns.disabled", True)  # the tests need only 127.0.0.1
    options.enable_bidi = True
    firefox, lines = webdriver.Firefox(options, webdriver.FirefoxService(driver)), []

    def keep(entry):
        lines.append({"level": "SEVERE", "message": entry.text})

    def get_log(_):
        """As Chromium's driver has it."""
        taken, lines[:] = lines[:], []
        return taken

    firefox.script.add_console_message_handler(keep)
    firefox.script.add_javascript_error_handler(keep)
    firefox.get_log = get_log
    return firefox


@pytest.fixture(scope="session")
def browser(tmp_path_factory, downloads):
    """Chromium, or with MMINDEX_BROWSER=firefox, Firefox."""
    webdriver = pytest.importorskip("selenium.webdriver")
    name = os.environ.get("MMINDEX_BROWSER", "chromium")
    start = {"chromium": _chromium, "firefox": _firefox}[name]
    with start(webdriver, tmp_path_factory.mktemp("profile"), downloads) as driver:
        yield driver


@pytest.fixture
def page(browser):
    """A test fails if the page writes to the console, or asks for any other file."""
    browser.get("about:blank")  # an earlier test's site may still be asking its stopped server
    browser.get_log("browser")
    yield Page(browser)
    assert browser.get_log("browser") == []
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
