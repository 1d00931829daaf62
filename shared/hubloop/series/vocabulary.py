"""The words by which tables name their parts, in the languages of the usual providers."""

import re
from functools import lru_cache

from hubloop.spelling import plain

_MONTHS = (
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco marts",
    "april avril abril aprile",
    "may mai mayo maggio mei maio maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro desember",
)
_WEEKDAYS = (
    "monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag freitag samstag "
    "sonntag lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes miercoles jueves viernes sabado domingo "
    "lunedi martedi mercoledi giovedi venerdi sabato domenica "
    "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag"
)
ZONE_HOURS = {
    **dict.fromkeys(("z", "utc", "gmt", "wet"), 0),
    **dict.fromkeys(("cet", "mez", "bst", "west"), 1),
    **dict.fromkeys(("cest", "mesz", "eet"), 2),
    **dict(zip(("eest", "jst", "aest", "aedt", "nzst", "nzdt"), (3, 9, 10, 11, 12, 13), strict=True)),
    **dict(zip(("edt", "cdt", "mdt", "pdt"), range(-4, -8, -1), strict=True)),
    **dict(zip(("est", "cst", "mst", "pst"), range(-5, -9, -1), strict=True)),
}
# A heading that says CET may mean the local time, summer time included.
ZONES_WITH_SUMMER = {
    **dict.fromkeys(("cet", "cest", "mez", "mesz"), "Europe/Brussels"),
    **dict.fromkeys(("eet", "eest"), "Europe/Helsinki"),
    "wet": "Europe/Lisbon",
    "bst": "Europe/London",
    **dict.fromkeys(("est", "edt", "ept"), "America/New_York"),
    **dict.fromkeys(("cst", "cdt", "cpt"), "America/Chicago"),
    **dict.fromkeys(("mst", "mdt"), "America/Denver"),
    **dict.fromkeys(("pst", "pdt"), "America/Los_Angeles"),
}


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


START = _set(
    "anfang start starts starting begin beginning beginn from von ab van vanaf debut inicio inizio desde fra fran od"
)
END = _set("end ends ending ende until till to bis tot eind einde fin fine fim hasta til slut slutt loppu he")
YEAR = _set("year yr yyyy jahr annee ano anno jaar ar rok")
MONTH = _set("month mo mon monat mois mes mese maand")
DAY_OF_MONTH = _set("day dy tag jour dia giorno dag")
HOUR_OF_DAY = _set("hour hours hr hh he stunde heure hora ora uur timme tunti godzina hodina time")
MINUTE = _set("minute minutes min minuto minuut")
PERIOD = _set("period periodo periode interval intervall sp isp ptu quarter viertelstunde")
TIME = HOUR_OF_DAY | _set("date datetime timestamp datum zeit uhrzeit zeitstempel tijd tid fecha data ts unix epoch")
ZONE = _set("timezone zeitzone tz offset")
UNIT = _set("unit units uom einheit eenheid unite unidad unita unidade enhet enhed yksikko jednostka")
PRICE = _set("price preis prijs prix precio prezzo pris cost costs kosten rate co")
BOOKKEEPING = _set("created creation published publish issued updated modified exported")
LABEL = _set("id entity sensor register meter channel name type area zone station stn ean mprn mpan cups pod index")
TOTAL = _set(
    "total totals totaal totale totalt sum summe somme suma gesamt subtotal average mean avg min max mittelwert"
)


def words(heading: str) -> frozenset[str]:
    """The words of `HourUTC`, `period_end` or `From (date)`."""
    text = plain(re.sub("(?<=[a-z])(?=[A-Z])", " ", heading))
    text = re.sub(r"(start|begin|end|eind|slutt?)(time|date|zeit|datum|tijd|tid)\b", r" \1 \2", text)
    return frozenset(re.findall(r"[^\W\d_]+", text))


@lru_cache(maxsize=256)
def month_number(word: str) -> int:
    """1 to 12, or 0 for what is no month."""
    found = [n for n, names in enumerate(_MONTHS, 1) if any(name.startswith(plain(word)) for name in names.split())]
    return found[0] if len(found) == 1 else 0


def is_weekday(word: str) -> bool:
    return any(name.startswith(plain(word)) for name in _WEEKDAYS.split())
