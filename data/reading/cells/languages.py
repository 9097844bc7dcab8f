"""The German, French and Spanish words of a lifetime table, with the English for each."""

import unicodedata


def _by_word(english: dict[str, str]) -> dict[str, str]:
    """Each word with its accents and without. An underscore stands for a space."""
    found: dict[str, str] = {}
    for meaning, words in english.items():
        for word in (word.replace("_", " ") for word in words.split()):
            apart = unicodedata.normalize("NFD", word)
            bare = apart.encode("ascii", "ignore").decode()
            spelled = word.replace("ä", "ae").replace("ü", "ue")
            found |= dict.fromkeys((word, apart, bare, spelled), meaning)
    return found


NAMES = _by_word(
    {
        "time": "zeit laufzeit standzeit betriebszeit temps tiempo",
        "duration": "dauer betriebsdauer durée duración",
        "life": "lebensdauer vie vida",
        "failure time": "ausfallzeit ausfallzeiten",
        "survival time": "überlebenszeit",
        "survival": "survie supervivencia",
        "death": "tod décès muerte",
        "age": "alter âge edad",
        "seconds": "sekunden secondes segundos",
        "minutes": "minuten minutos",
        "hours": "stunden betriebsstunden laufstunden heures horas",
        "days": "tage jours días",
        "weeks": "wochen semaines semanas",
        "months": "monate meses",
        "month": "monat mois mes",
        "years": "jahre ans années años",
        "cycles": "zyklen lastwechsel lastspiele lastspielzahl schaltspiele ciclos",
        "distance": "laufleistung kilométrage kilometraje distancia",
        "failed": "ausgefallen ausfall defekt défaillance défaillant panne falla fallo fallado "
        "falló avería",
        "failures": "ausfälle défaillances pannes fallas fallos averías",
        "event": "ereignis événement évènement evento",
        "status": "statut estatus",
        "censored": "zensiert suspendiert censuré censurés censurée censurado censurados "
        "suspendu suspendus suspendido suspendidos",
        "censor": "zensur zensierung censure censura",
        "runout": "durchläufer",
        "quantity": "anzahl menge stückzahl häufigkeit quantité effectif cantidad frecuencia",
        "number": "nombre",
        "unit": "einheit zeiteinheit unité unidad",
        "from": "von desde",
        "to": "bis hasta",
        "of": "de der des du del",
        "in": "en",
        "service": "servicio marcha",
        "date": "datum fecha",
        "installed": "einbau eingebaut inbetriebnahme instalación instalado",
        "install date": "einbaudatum inbetriebnahmedatum installationsdatum startdatum lieferdatum",
        "failure date": "ausfalldatum",
        "removal date": "ausbaudatum enddatum",
        "removed": "ausbau ausgebaut dépose retrait retiro",
        "start": "beginn début inicio",
        "end": "ende fin",
        "shipped": "geliefert ausgeliefert verkauft expédiés livrés vendus enviados vendidos",
        "repair": "reparatur réparation reparación",
        "mode": "ausfallart fehlerart modo",
        "cause": "ursache ausfallursache causa",
        "serial": "seriennummer série",
        "supplier": "lieferant hersteller fournisseur proveedor",
        "group": "gruppe groupe grupo",
        "sex": "geschlecht sexe sexo",
    }
)
"""Words of a column's name."""

STATES = _by_word(
    {
        "failed": "ausgefallen ausfall defekt kaputt gebrochen bruch tot verstorben défaillant "
        "défaillante défaillance panne en_panne hors_service cassé rompu rupture décédé mort "
        "falla fallo falló fallado fallida fallido averiado avería roto muerto fallecido",
        "running": "zensiert suspendiert läuft läuft_noch in_betrieb intakt durchläufer überlebt "
        "lebend censuré censurée suspendu suspendue en_service en_marche en_fonctionnement "
        "survivant vivant censurado censurada suspendido suspendida suspensión en_servicio "
        "en_operación en_funcionamiento funcionando operativo vivo",
    }
)
"""Cells of a status column."""

YES, NO = "ja|wahr|oui|vrai|s[ií]|verdadero", "nein|falsch|non|faux|falso"

MONTHS = (
    "jan(?:uary?)?|j[aä]n(?:ner)?|janv(?:ier)?|ene(?:ro)?",
    "feb(?:r|ruary?|rero)?|f[eé]v(?:r|rier)?",
    "mar(?:ch|s|zo)?|m(?:ä|ae?)rz?|mrz",
    "apr(?:il)?|a[vb]r(?:il)?",
    "mayo?|mai",
    "jun(?:e|io?)?|juin",
    "jul(?:y|io?)?|juil(?:let)?",
    "aug(?:ust)?|ao[uû]t|ago(?:sto)?",
    "sep(?:t|tember|tembre|tiembre)?",
    "o[ck]t(?:ober|obre|ubre)?",
    "nov(?:ember|embre|iembre)?",
    "d[eé][cz](?:ember|embre)?|dic(?:iembre)?",
)
"""A pattern for each month, in those languages and in English."""
