"""Errors that a user can act on. The command line prints their message, without a traceback, and exits 2."""


class SeqvalError(Exception):
    """Base of every error that seqval raises on purpose."""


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


class ReportError(SeqvalError):
    """A report cannot be written as asked."""
