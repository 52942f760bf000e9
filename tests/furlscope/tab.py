"""What the browser's scripts do, for pages that are drawn without a browser."""

import json
import uuid
from urllib.parse import parse_qsl, urlsplit

import pandas as pd

from furlscope.widgets.events import OUTBOX


def sent_to(app, name):
    """The data of each script of a name on a page."""
    protos = (element.proto for element in app.get("bidi_component"))
    return [json.loads(proto.json) for proto in protos if proto.component_name == name]


def address(app):
    """The parameters that the browser is told that it is at."""
    return dict(parse_qsl(urlsplit(sent_to(app, "tab")[-1]["here"]).query))


def follow(app, link):
    url = urlsplit(link)
    app.switch_page(f"pages/{url.path.removeprefix('./') or 'start'}.py")
    app.query_params = dict(parse_qsl(url.query))
    assert not app.run().exception
    return app


def tables(app):
    """The page's tables of links."""
    return [pd.DataFrame(each["rows"], columns=each["headings"]) for each in sent_to(app, "table")]


def bar(app):
    (data,) = sent_to(app, "triage")
    return data


def send(app, **event):
    app.session_state[OUTBOX] = {"outbox": [1, [event | {"id": uuid.uuid4().hex}]]}
    assert not app.run().exception
    return app


def type_note(app, text, was=""):
    return send(app, to=bar(app)["to"], act="note", text=text, was=was)


def press(app, label):
    """Press a button, of the bar or of Streamlit's, and go where it leads."""
    if label in ("Previous", "Next"):
        steps = [step["address"] for step in bar(app)["steps"]]
        return follow(app, steps[steps.index(bar(app)["here"]) + (1 if label == "Next" else -1)])
    if label == "Undo":
        return send(app, to=bar(app)["to"], act="undo")
    if label in ("Suspicious", "Benign", "Take back"):
        verdict = "" if label == "Take back" else label.lower()
        return send(app, to=bar(app)["to"], act="judge", verdict=verdict, shown=bar(app)["verdict"])
    next(button for button in app.button if button.label.startswith(label)).click().run()
    assert not app.exception
    orders = [data["order"] for data in sent_to(app, "tab") if data.get("order")]
    return follow(app, orders[-1]["address"]) if orders else app
