"""Looking at a page in the browser, and waiting for it or for the server."""

import base64
import json
import time
import zlib


def until(holds):
    """The first value that is true."""
    deadline = time.monotonic() + 60
    while not (value := holds()):
        assert time.monotonic() < deadline
        time.sleep(0.03)
    return value


def downloaded(folder, pattern):
    return until(lambda: [path for path in folder.glob(pattern) if path.stat().st_size])[0]


class Page:
    def __init__(self, driver):
        self.driver = driver

    def open(self, path):
        self.driver.get(path.as_uri())

    def all(self, selector):
        return self.driver.find_elements("css selector", selector)

    def one(self, selector):
        return self.driver.find_element("css selector", selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)"
        return self.driver.execute_script(script, selector)

    def fill(self, selector, text):
        """As pasting does. Typing takes a round trip to the browser for each key."""
        script = """const box = document.querySelector(arguments[0]);
            box.value = arguments[1];
            box.dispatchEvent(new Event("input", { bubbles: true }));"""
        self.driver.execute_script(script, selector, text)

    def data(self):
        (text,) = self.texts("#data")
        is_packed = self.one("#data").get_attribute("type") == "application/zlib"
        return json.loads(zlib.decompress(base64.b64decode(text)) if is_packed else text)

    def column(self, name):
        return self.texts(f"tbody td:nth-child({self.texts('th').index(name) + 1})")

    def mouse(self):
        from selenium.webdriver import ActionChains

        return ActionChains(self.driver, duration=0)
