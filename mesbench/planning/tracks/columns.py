"""The columns of a table of tracks. The readers of the other formats give their rows the same ones."""

from mesbench.planning.places import PLACE_HEADERS

_FORECAST = ("forecast", "fcst", "fcast", "fc", "f", "fl", "lead", "forecastlead")
_HOURS = ("hour", "hours", "hr", "hrs", "h")
_LEADS = (
    *("tau", "lead", "leadtime", "forecastlead", "forecastleadtime", "horizon", "forecasthorizon"),
    *(first + last for first in _FORECAST for last in (*_HOURS, "step", "day", "days")),
    *(first + last for first in _HOURS for last in ("ahead", "out", "elapsed")),
)
_VALID = ("validtime", "validdatetime", "validitytime", "validat", "forecasttime", "fcsttime", "vtime", "valid")

COLUMNS = {
    "storm id": (
        *("sid", "stormid", "serialnum", "trackid", "eventid", "cycloneid", "hurricaneid", "tcid", "stormcode"),
        *("disturbanceid", "atcfid", "usaatcfid"),
    ),
    "atcf id": ("atcfid", "usaatcfid"),
    "id": ("id", "key", "code"),  # a storm's, or only the row's
    "storm number": ("stormnum", "stormnumber", "stormno", "tcnumber", "cyclonenumber", "cy"),
    "basin": ("basin", "basinid"),
    "name": (
        *("name", "storm", "stormname", "centre", "center", "track", "event"),
        *("hurricane", "hurricanename", "cyclone", "cyclonename", "typhoon", "trackname", "eventname", "title"),
    ),
    "ensemble member": ("member", "ensemblemember", "ensemble", "realization", "realisation", "sample", "scenario"),
    "forecast model": ("model", "tech"),
    "advisory number": ("advisory", "advisnum", "advnum"),
    "track type": ("tracktype",),
    "storm weight": ("probability", "weight", "likelihood"),
    "year": ("year", "season", "yr", "yyyy"),
    "month": ("month", "mon"),
    "day": ("day",),
    "date": ("isotime", "datetime", "datetimeutc", "timestamp", "dtg", "yyyymmddhh", "date", "dateutc", "yyyymmdd"),
    "time": ("hhmm", "time", "timeutc", "hour", "hourutc", "utc"),  # of day, or with its date
    "lead time": tuple(name + unit for name in _LEADS for unit in ("", *_HOURS, "days", "inhours")),
    "forecast period": ("fcstprd", "forecastperiod", "fcstperiod", "timeperiod"),
    "valid time": tuple(name + zone for name in _VALID for zone in ("", "utc", "z")),
    "valid date": ("validdate", "validitydate", "fldatelbl", "forecastdate"),
    "time step": ("step", "timestep", "hours", "elapsed", "elapsedhours", "elapsedtime", "timeh", "timehours"),
    **PLACE_HEADERS,
}
TIMING = ("lead time", "forecast period", "valid time", "valid date", "time step", "date", "month", "day", "time")
