"""The pages as HTML. They load nothing from elsewhere, and work without their script."""

import hashlib
from base64 import b64encode
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined

from tieline_agent.interface.answers import plan_steps
from tieline_agent.interface.board import Board
from tieline_agent.interface.page import words
from tieline_agent.interface.page.figures import charts, recent
from tieline_agent.interface.token import TOKEN_FILE, TOKEN_VARIABLE
from tieline_agent.rolling.setpoints import NO_PLAN

_FOLDER = files(__package__) / "templates"
_SCRIPT, _STYLE = ((_FOLDER / name).read_text("utf-8") for name in ("refresh.js", "style.css"))
_SCRIPT_HASH = b64encode(hashlib.sha256(_SCRIPT.encode()).digest()).decode()
POLICY = (
    "default-src 'none'; img-src data:; style-src 'unsafe-inline'; connect-src 'self'; "
    f"script-src 'sha256-{_SCRIPT_HASH}'; form-action 'self'; frame-ancestors 'none'; "
    "base-uri 'none'"
)
_TEMPLATES = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["number"] = words.number
_TEMPLATES.globals |= {"script": _SCRIPT, "style": _STYLE}


def status_page(board: Board, can_sign_out: bool) -> str:
    alerts, view = board.alerts(), board.view()
    has_plan = view.setpoints.status != NO_PLAN
    steps = plan_steps(view.plan) if view.plan and has_plan else []
    ahead = [each for each in steps if each.valid_until > view.now]
    return _TEMPLATES.get_template("status.html").render(
        view=view,
        local=view.now.astimezone(view.zone),
        alerts=alerts,
        failure=board.failure() if has_plan else None,
        headline=words.headline(view),
        rows=list(words.rows_now(view)) if has_plan else [],
        if_it_fails=words.if_it_fails(view),
        charts=charts(view, ahead),
        ahead=ahead,
        past=recent(view)[::-1],
        can_sign_out=can_sign_out,
    )


def sign_in_page(*, was_wrong: bool) -> str:
    template = _TEMPLATES.get_template("sign_in.html")
    return template.render(was_wrong=was_wrong, file=TOKEN_FILE, variable=TOKEN_VARIABLE)
