"""Errors that a user can act on. The command line prints their message, without a traceback, and exits 2."""


class SeqvalError(Exception):
    """The base of every error that a user can mend. Its message says what is wrong, and the remedy."""


class ArgumentError(SeqvalError, ValueError):
    """An argument of a function or command is outside what it allows."""


class PlanError(SeqvalError, ValueError):
    """The plan cannot be read, or asks for something that the method cannot do."""


class DataError(SeqvalError, ValueError):
    """A data file or frame cannot be read, or does not fit the plan."""


class StudyError(SeqvalError):
    """The study folder is missing or damaged, or does not allow the step asked for."""


class NoLookDue(StudyError):
    """The data do not yet reach the next look."""


class DoubtfulData(NoLookDue):
    """The data look stale, or revise earlier counts heavily. The look goes on only with a reason."""


class NotRecorded(StudyError, OSError):
    """The system refused a write, so a look, void, amendment or update is not on the record.

    Parameters
    ----------
    message : str
        What was not recorded, or without a `cause` the whole message.
    cause : OSError, optional
        The system's refusal, whose `errno` this error takes.
    """

    def __init__(self, message: str, cause: OSError | None = None) -> None:
        if cause:
            message = (
                f"{message} was not recorded. {in_words(cause)}. Mend that and run the command again."
                + (
                    " If a program has a file of the study open, close it."
                    * isinstance(cause, PermissionError)
                )
            )
        super().__init__(message)
        self.errno = cause.errno if cause else None


class ReportError(SeqvalError):
    """A report cannot be written as asked."""


def in_words(error: OSError) -> str:
    """What the system refused, and for which file."""
    return (f"{error.filename}: " if error.filename else "") + str(error.strerror or error)
