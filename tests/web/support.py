"""Drives the pages in Chromium, and makes trials for them to show."""

import csv
import io
import random
import re

from tests.service.support import MONITORING, ok

PHONE = {"width": 375, "height": 740}
MONITOR = {"width": 1280, "height": 900}

SEQUENTIAL = {
    "monitoring": MONITORING | {"efficacy": {"spending": "pocock"}},
    "allocation": {"method": "neyman"},
}

PLATFORM = {
    "title": "Three doses against placebo after surgery",
    "arms": ["placebo", "low dose", "middle dose", "high dose"],
    "covariates": {
        "age": {"type": "number", "min": 18, "max": 110, "label": "Age in years"},
        "sex": {"type": "category", "levels": ["f", "m"]},
        "stage": {"type": "category", "levels": ["I", "II", "III"]},
        "region": {"type": "category", "levels": ["east", "north", "south", "west"]},
    },
    "strata": ["sex", "stage", "region"],
    "outcomes": [
        {
            "name": "score",
            "label": "Recovery score",
            "type": "continuous",
            "model": {"terms": ["age"]},
            "subgroups": ["sex", "stage"],
            "prior": {"mean": 0, "sd": 1},
        },
        {"name": "bleed", "type": "binary", "better": "lower", "contrast": "ratio"},
    ],
    "allocation": {"method": "neyman"},
    "monitoring": {
        "alpha": 0.05,
        "sides": 2,
        "alternative": 0.1,
        "looks_at_patients": [10_000, 20_000, 30_000],
        "futility": {"spending": "power", "parameter": 2},
    },
}


def import_platform_patients(trial, count):
    """Patients who suit PLATFORM, from 30 sites, and then the analysis that they make due."""
    draw, text = random.Random(trial.enrolled), io.StringIO()
    rows, covariates = csv.writer(text), PLATFORM["covariates"]
    rows.writerow(["patient_id", "site", "arm", *covariates, "score", "bleed"])
    for number in range(trial.enrolled, trial.enrolled + count):
        dose, age = draw.randrange(4), draw.randint(20, 90)
        levels = [draw.choice(one["levels"]) for one in covariates.values() if "levels" in one]
        score = round(draw.gauss(0.015 * dose**2 + age / 50, 1 + dose / 4), 2)
        site, arm = f"site-{int(30 * draw.random() ** 2)}", PLATFORM["arms"][dose]
        rows.writerow([f"p{number}", site, arm, age, *levels, score, int(draw.random() < 0.1)])
    trial.enrolled += count
    ok(trial.statistician.post("/import", content=text.getvalue()))
    trial.server.run_analyses()


def fetch(caller, page, **options):
    """A page of the caller's trial, without a browser."""
    url = page if page.startswith("/") else f"{caller.base.removeprefix('/api/v1')}/{page}"
    headers = {"Authorization": f"Bearer {caller.token}", **options.pop("headers", {})}
    caller.server.client.cookies.clear()
    return caller.server.client.get(url, headers=headers, follow_redirects=False, **options)


def recommendation(trial, page="dashboard"):
    return re.search(r'class="sentence">(.*?)</p>', fetch(trial.dsmb, page).text)[1]


class Browser:
    """Each page has cookies of its own. A window is slow to open, so pages are used again."""

    def __init__(self, chromium, origin):
        self.chromium, self.origin = chromium, origin
        self.idle, self.in_use, self.faults, self.expected = [], [], [], []

    def expect_failure(self, text):
        """Chromium logs each refused or dropped request, even one that the test provokes."""
        self.expected.append(text)

    def blank(self, viewport=MONITOR):
        page = self.idle.pop() if self.idle else self._new_page()
        self.in_use.append(page)
        page.set_viewport_size(viewport)
        return page

    def open(self, caller, path="/", viewport=MONITOR):
        page = self.blank(viewport)
        assert page.request.post("/api/v1/session", data={"token": caller.token}).ok
        if path:
            page.goto(
                path if path.startswith("/") else f"{caller.base.removeprefix('/api/v1')}/{path}"
            )
        return page

    def reset(self):
        """Leaves nothing of this test for the next, and returns the faults that it caused."""
        while self.in_use:
            page = self.in_use.pop()
            page.unroute_all()
            page.emulate_media(media="null")
            page.context.set_offline(False)
            page.goto("/signin")
            page.evaluate("sessionStorage.clear()")
            page.context.clear_cookies()
            self.idle.append(page)
        faults, self.faults, self.expected = self.faults, [], []
        return faults

    def _new_page(self):
        page = self.chromium.new_context(base_url=self.origin).new_page()
        page.on("console", self._logged)
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("request", self._requested)
        return page

    def _logged(self, message):
        provoked = message.text.startswith("Failed to load resource") and any(
            text in message.text for text in self.expected
        )
        if message.type in ("error", "warning") and not provoked:
            self.faults.append(message.text)

    def _requested(self, request):
        if not request.url.startswith((self.origin, "file:", "data:")):
            self.faults.append(f"a request left for {request.url}")
