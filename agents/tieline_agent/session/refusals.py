"""What an owner is told when the coordinator turns the agent away."""

from tieline_protocol.exits import ExitCode, RunError
from tieline_protocol.messages.codec import VersionError
from tieline_protocol.messages.session import Refusal, RefusalWithTerms
from tieline_protocol.messages.terms import Terms, explain

_UPGRADE = "Install the same release of Tieline as the coordinator."


def version_error(error: VersionError) -> RunError:
    return RunError(f"The coordinator speaks {error}.\n{_UPGRADE}", ExitCode.REFUSED)


def mode_error(member: str, *, is_live: bool) -> RunError:
    """`is_live` speaks of the coordinator."""
    cause, fix = ("runs live", "Add") if is_live else ("schedules one horizon", "Leave out")
    account = f"it {cause}, and this agent does not.\n{fix} --live."
    return RunError(f"The coordinator refuses {member}: {account}", ExitCode.REFUSED)


def older_live_error(version: int) -> RunError:
    cause = f"The coordinator speaks protocol version {version}, which has no --live."
    return RunError(f"{cause}\nAsk its operator to upgrade.", ExitCode.REFUSED)


def refusal_error(refusal: Refusal | RefusalWithTerms, member: str, ours: Terms) -> RunError:
    match code := refusal.code:
        case "other_version":
            account = f"it speaks another version of the protocol.\n{_UPGRADE}"
        case "unknown_member":
            account = (
                "its cluster file has no member of that name.\n"
                "Get the present cluster file from its operator, "
                "and check `name` in microgrid.yaml."
            )
        case "key_mismatch":
            account = (
                "it has this key on file for another member.\n"
                "Send your own .public file to its operator."
            )
        case _:
            theirs = refusal.terms if isinstance(refusal, RefusalWithTerms) else None
            account = explain(code, ours, theirs)
    return RunError(f"The coordinator refuses {member}: {account}", ExitCode.REFUSED)
