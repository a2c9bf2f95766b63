"""What columns and labels are usually called: in ADaM, in Sentinel's extracts, in R's survival data and here."""

import re
from dataclasses import dataclass

from seqval.data.source import name_key
from seqval.plan.units import Unit

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+")


@dataclass(frozen=True)
class Names:
    """A column's `whole` name, the likeliest first; or else one of the `words` in it, with none of those in `unless`.

    Each is a list with spaces between. Case and separators count for nothing in a name.
    """

    whole: str
    words: str = ""
    unless: str = ""

    def rank(self, name: str) -> int | None:
        """How well a name fits, from 0 down; None if it does not."""
        whole, own = self.whole.split(), words_of(name)
        if name_key(name) in whole:
            return whole.index(name_key(name))
        return len(whole) if own & set(self.words.split()) and not own & set(self.unless.split()) else None


def words_of(name: str) -> set[str]:
    """The words of index_date, IndexDate or "Index date".

    >>> sorted(words_of("PriorMI_flag2"))
    ['2', 'flag', 'mi', 'prior']
    """
    return {word.lower() for word in _WORD.findall(name)}


_PAST = "prior previous prev hx history baseline"
_LATER = "end stop last exit death event outcome censor birth"

ID = Names(
    "usubjid subjid patid patientid personid subjectid memberid enrolid caseid pid id seqno subject patient person"
)
SITE = Names(
    "site siteid sitegr1 dp dpid datapartner partner centre center inst hospital clinic", "site centre center"
)
ENTRY = Names(
    "entry entryday entrydate day studyday indexdate indexdt indexday index startdt trtsdt randdt startdate date",
    "entry index enrol enroll enrolled enrolment enrollment start vaccinated vaccination vax dispensed",
    f"{_LATER} age charlson comorbidity mass",
)
EXPOSURE = Names(
    "exposed exposure trta trt01a actarm trtp trt01p arm treatment treated treat trt rx drug vaccine vaccinated "
    "group cohort trtan trtpn hormon",
    "exposed exposure treatment treated trt arm drug vaccine vaccinated",
    f"{_PAST} not non days time dose count duration",
)
OUTCOME = Names(
    "event outcome cnsr hoi ae status fustat case death died dead censored censor cens rel recur relapse",
    "event outcome hoi death died censored",
    f"{_PAST} no free not days time type",
)
FOLLOW_UP = Names(
    "followup followuptime followupdays futime fudays aval timeatrisk daysatrisk persondays persontime time days "
    "survtime rfstime tte personyears years months weeks",
    "followup follow fu futime",
    "date dt",
)
COUNT = Names("n count freq frequency people npeople")
MATCHED_SET = Names("matchedset matchid matchset set setid pair pairid subclass")
PARAMETER = Names("paramcd param etype")
POPULATION = Names("saffl")
UNIT = Names("avalu")

#: Of each kind, one column is taken.
AGE = Names("age ageyears ageatindex agegroup agegrp agegr1 agecat ageband", "age", f"{_LATER} unit")
TRAITS = (
    Names("sex gender female male"),
    AGE,
    Names("race"),
    Names("ethnic ethnicity hispanic"),
    Names("bmi bmibl"),
)
#: Of these, every column is taken.
BASELINE = Names(
    "region smoker smoking diabetes hypertension asthma copd ckd chf obesity charlson cci comorbidity comorbidscore",
    f"{_PAST} covar covariate confounder smoker smoking comorbid comorbidity charlson",
)

PERIOD = Names("look period week month quarter year", "look period")
EVENTS = Names("events observed obs cases event outcomes count", "events observed cases", "expected exp")
EXPECTED = Names("expected exp expectedevents mu", "expected")
PEOPLE = Names("people persons n doses vaccinees patients population count", "people doses persons")
PERSON_TIME = Names("persontime personyears persondays pyears pyrs py pt time exposure", "person pyears")
CASES = Names(
    "cases case risk exposed exposedevents", "cases risk exposed", "control controls days length time"
)
CONTROLS = Names(
    "controls control comparator comparators unexposed",
    "controls control comparator comparators unexposed",
    "days length time",
)
RATIO = Names("z ratio matchingratio", "ratio")

EXPOSED_AT = Names(
    "vaccineage exposureage exposure expo exposuredate vaccinedate vaccinationdate vaxdate vaccinated indexdate",
    "vaccine vaccination vaccinated vax vacc exposure exposed dose",
    "end stop number",
)
EVENT_AT = Names("eventage event outcome eventdate onset", "event outcome onset diagnosis dx admission")
END_AT = Names("endage end enddate", "end stop exit censor last")
BIRTH = Names("birth dob birthdate brthdt dateofbirth", "birth born dob")
RATE = Names("rate incidence", "rate incidence")
MONTH = Names("month calendarmonth")

#: Labels.
SURE_COMPARATOR = Names("", "placebo comparator unexposed untreated unvaccinated")
COMPARATOR = Names(
    "pbo control ctrl reference standard usualcare none obs", f"{SURE_COMPARATOR.words} control"
)
EXPOSED = Names("exposed treated treatment vaccinated intervention test doi newdrug studydrug")
EVENT = Names("event dead died death case")

UNITS: dict[Unit, Names] = {
    "day": Names("", "day days persondays"),
    "week": Names("", "week weeks wk wks"),
    "month": Names("", "month months"),
    "year": Names("", "year years yr yrs personyears"),
}


def usual_names() -> list[str]:
    """Every whole name above, by which the right sheet of a workbook is found."""
    kinds = [value for value in (*globals().values(), *TRAITS) if isinstance(value, Names)]
    return sorted({name for kind in kinds for name in kind.whole.split()})
