"""The names that people give their columns, in each sort of table."""

from meanopt.problems._tables.cells.units import MASS
from meanopt.problems._tables.cells.words import split_name
from meanopt.problems._tables.columns.column import CLOCK, DATE, NUMBER, SPAN, TEXT
from meanopt.problems._tables.columns.fitting import Fit, Role


def _words(text: str) -> frozenset[str]:
    return frozenset(split_name(text)[0])


def _names(usual: str, vague: str = "", loose: str = "") -> dict[str, Fit]:
    lists = ((usual, Fit.USUAL), (vague, Fit.VAGUE), (loose, Fit.LOOSE))
    return {"".join(split_name(name)[0]): fit for names, fit in lists for name in names.split(",") if name}


_OWNERS = _words(
    "job task order customer cust client stop site item part batch op operation the of for de d du"
)
_LABELS = _words("name id no nr num number code key ref #")
_TIMES = _OWNERS | _words(
    "time date datetime at on by from until till to is est estimated expected planned plan std standard total "
    "required needed remaining net requested confirmed local utc j i fecha data datum zeit heure hora di"
)
_AXES = _OWNERS | _words(
    "coord coords coordinate pos position mid center centre gps deg degrees dd wgs84 geo"
)
_MONEY = _words("amount balance payment invoice cost costs price value fee rate eur usd gbp $ € £ %")
_COUNTS = _words("qty quantity units unit pcs pc pieces piece stock count per each stk stuck menge")
_NO_TIME = _MONEY | _COUNTS | frozenset(MASS) - {"t"}
_LASTS, _MOMENTS = (NUMBER, SPAN, CLOCK), (NUMBER, SPAN, CLOCK, DATE)

JOB_NAMES = _names(
    "job, task, order, work order, part, product, batch, lot, wo, auftrag, aufgabe, tâche, commande, ordre, "
    "tarea, trabajo, pedido, orden, lavoro, commessa, ordine, tarefa, ordem, taak, opdracht, jobb, oppgave, "
    "opgave, työ, zadanie, zlecenie, zakázka, úkol, заказ, задача, работа, auftragsnummer, auftragsnr, 订单, 作业"
)
# An earlier name wins over a later one.
_NAME = (
    _names("name, label")
    | JOB_NAMES
    | _names(
        "city, town, stop, place, location, customer, site, point, node, item, address, id, cust, client, "
        "designator, title, bezeichnung, nom, nombre, nome, naam, namn, navn, nimi, nazwa, název, название, имя, "
        "名称, kunde, cliente, klant, ort, stadt, ville, ciudad, adresse, index"
    )
)
NAME_ORDER = {name: place for place, name in enumerate(_NAME)}

_DURATION = (
    "duration, processing time, process time, proc time, processing, run time, machine time, production time, "
    "work time, machine hours, dur, dauer, bearbeitungszeit, laufzeit, durée, temps de traitement, duración, "
    "tiempo de proceso, tiempo de procesamiento, durata, duração, duur, varaktighet, varighet, varighed, kesto, "
    "czas trwania, trvání, süre, длительность, продолжительность, 工时, 加工时间, 所要時間"
)
_DUE = (
    "due, due date, deadline, ship by, deliver by, need by, needed by, required by, finish by, complete by, "
    "fällig, fälligkeit, fälligkeitsdatum, frist, termin, liefertermin, endtermin, échéance, date limite, délai, "
    "vencimiento, fecha límite, plazo, scadenza, prazo, vervaldatum, määräaika, срок, дедлайн, 交期, 截止日期, 納期"
)
_DELIVERY = (
    "delivery date, ship date, promised, promise date, required date, need date, lieferdatum, livraison, "
    "date de livraison, entrega, fecha de entrega, data de entrega, consegna, data consegna, data di consegna, "
    "leverdatum, leveransdatum, leveringsdato"
)
_AFTER = _names(
    "after, predecessor, predecessors, depends on, dependency, dependencies, prerequisite, prerequisites, "
    "preceded by, must follow, blocked by, vorgänger, prédécesseur, prédécesseurs, predecesor, predecesora, "
    "predecesoras, predecessore, predecessori, voorganger, poprzednik, предшественник",
    "pred, preds, depends, deps, follows, requires, waits for, nach, après",
)
_ORDERED = r"predec|success|preced|prereq|depend|^before$|^must "
_NAMED = Role(_NAME, (TEXT, NUMBER), _LABELS, plain=True)
_FOLLOWS = Role(
    _AFTER,
    (TEXT, NUMBER),
    _OWNERS | _LABELS | _words("ids jobs tasks comes run do visit 1 2 3 4 5"),
    _ORDERED,
)

JOBS = {
    "setup": Role(
        _names(
            "setup, changeover, make ready, rüstzeit, rüsten, réglage, temps de réglage, tiempo de preparación, "
            "attrezzaggio, omsteltijd, ställtid, przezbrojenie, переналадка, наладка",
            "sj",
        ),
        _LASTS,
        _TIMES | {"duration"},
        r"set ?up|change ?over|clean ?(ing|up|down) time",
        _NO_TIME,
    ),
    "release": Role(
        _names(
            "release, release date, ready, available, earliest start, earliest, not before, start after, released, "
            "freigabe, frühester start, verfügbar, verfügbar ab, disponible, disponibilité, liberación, rilascio",
            "r, rj, ri, arrival, arrival time, arrival date",
        ),
        _MOMENTS,
        _TIMES | _words("material materials start"),
        r"releas|earliest|\bready|availab|arriv",
        _NO_TIME,
    ),
    "weight": Role(
        _names(
            "weight, importance, gewichtung, pondération, ponderación",
            "w, wj, wi, gewicht, poids, peso, waga, вес",
        ),
        (NUMBER,),
        _OWNERS | _words("priority tardiness lateness late penalty factor j i"),
        r"weight|prio|penalt|urgen",
        frozenset(MASS) | _words("gross net tare parcel package shipping paper gsm unit"),
    ),
    "due": Role(
        _names(_DUE, f"d, dj, di, dd, {_DELIVERY}"),
        _MOMENTS,
        _TIMES | _words("delivery ship final hard soft promised"),
        r"\bdue|deadl|promis|latest|target|\bby\b|\b(ship|finish|end)\w* da|deliver\w* \w|lead time|\bsla\b|termin$",
        _NO_TIME,
    ),
    "duration": Role(
        _names(
            _DURATION,
            "time, hours, minutes, p, pj, pi, pt, hrs, mins, days, seconds, zeit, stunden, minuten, temps, heures, "
            "tiempo, horas, minutos, tempo, ore, tijd, uren, tid, timmar, czas, čas, время, часы",
            "run, work, effort, estimate, length, aufwand, labour, labor, burst, execution, print time",
        ),
        _LASTS,
        _TIMES,
        against=_NO_TIME | _words("setup changeover"),
        plain=True,
    ),
    "after": _FOLLOWS,
    "machine": Role(
        _names(
            "machine, machines, work center, work centre, workstation, maschine, maschinen, arbeitsplatz, máquina, "
            "macchina, maskin, maskine, kone, maszyna, stroj, станок, 机器, 设备",
            "resource, line, production line, station, equipment, press, printer, linie, ligne, línea",
        ),
        (TEXT, NUMBER),
        _LABELS | _words("eligible allowed possible assigned required on"),
        r"machine",
    ),
    "family": Role(
        _names(
            "family, setup group, changeover group, familie, famille, familia, famiglia, rodzina, produktfamilie"
        ),
        (TEXT, NUMBER),
        _OWNERS | _LABELS | _words("product setup"),
    ),
    "step": Role(
        _names(
            "step, sequence, seq, operation, op, stage, schritt, arbeitsgang, vorgang, étape, paso, operación"
        ),
        (NUMBER,),
        _LABELS | _words("order operation op index"),
    ),
    "name": _NAMED,
}

STOPS = {
    "lat": Role(
        _names(
            "lat, latitude, breitengrad, latitud, latitudine, breedtegraad, широта, 纬度, 緯度",
            "breite, szerokość",
        ),
        (NUMBER,),
        _AXES,
        plain=True,
    ),
    "lon": Role(
        _names(
            "lon, lng, longitude, längengrad, longitud, longitudine, lengtegraad, долгота, 经度, 経度",
            "long, länge, długość",
        ),
        (NUMBER,),
        _AXES,
        plain=True,
    ),
    "x": Role(_names("x, easting, xcoord, xpos, posx, rechtswert"), (NUMBER,), _AXES, plain=True),
    "y": Role(_names("y, northing, ycoord, ypos, posy, hochwert"), (NUMBER,), _AXES, plain=True),
    "z": Role(_names("z, zcoord, zpos, posz"), (NUMBER,), _AXES),
    "coordinates": Role(
        _names(
            "coordinates, coords, lat lon, lat lng, lat long, latitude longitude, lon lat, lng lat, long lat, "
            "longitude latitude, koordinaten, coordonnées, coordenadas, координаты, gps, wkt, geometry, geom"
        ),
        (TEXT,),
        _AXES,
    ),
    "opens": Role(
        _names(
            "opens, opening, open time, open from, earliest, ready time, window start, tw start, start window, "
            "not before, öffnet, öffnung, frühestens, ouverture, apertura, abre, abertura, öppnar, открытие",
            "open, ready, release, available from, tw open, window open, tw early, tw from, window from",
        ),
        _MOMENTS,
        _TIMES | _words("arrival delivery start visit"),
        r"\bopen|earliest|window|^tw\b",
        _NO_TIME,
    ),
    "closes": Role(
        _names(
            "closes, closing, close time, open until, open to, latest, due, deadline, deliver by, window end, "
            "tw end, end window, not after, schließt, schließung, spätestens, fermeture, cierre, cierra, chiusura, "
            "fecho, stänger, закрытие",
            "close, available until, available to, tw close, window close, tw late, tw to, window to",
        ),
        _MOMENTS,
        _TIMES | _words("arrival delivery start visit"),
        r"\bclos[ei]|latest|deadl|appointment|\beta\b",
        _NO_TIME,
    ),
    "window": Role(
        _names(
            "time window, delivery window, opening hours, open hours, opening times, business hours, time slot, "
            "zeitfenster, öffnungszeiten, horaires, créneau, horario, orario, openingstijden"
        ),
        (TEXT,),
        _OWNERS,
    ),
    "service": Role(
        _names(
            "service time, service duration, duration, stop time, dwell, time on site, visit time, unloading, "
            "servicezeit, standzeit, dauer, durée, duración, durata, tiempo de servicio, temps de service",
            "service, stay, unload, servicio, servizio",
            "time, minutes, visit, stop",
        ),
        _LASTS,
        _TIMES | _words("visit service"),
        r"servic|dwell|unload|duration",
        _NO_TIME,
    ),
    "demand": Role(
        _names(
            "demand, bedarf, nachfrage, demande, demanda, domanda, vraag, popyt, спрос, 需求",
            "load, ladung, carga",
            "weight, quantity, qty, pallets, parcels, packages, boxes, crates, cases, units, volume, kg, size, "
            "amount, delivery, gewicht, menge, paletten, poids, quantité, colis, peso, cantidad, quantità",
        ),
        (NUMBER,),
        _OWNERS | frozenset(MASS) | _words("total delivery units pallets parcels boxes"),
        r"demand",
        _MONEY - {"amount"},
    ),
    "score": Role(
        _names(
            "score, prize, profit, reward, punkte, puntuación, punteggio",
            loose="value, points, rating, revenue, priority, importance, wert, valeur, valor",
        ),
        (NUMBER,),
        _OWNERS,
    ),
    "after": _FOLLOWS,
    "name": _NAMED,
}
# Beside a place, a clock time under one of these names is an end of its window.
CLOCKED = {
    "opens": _names("from, start, begin, after, von, ab, de, desde, dalle, van, från, fra, od, с"),
    "closes": _names("to, until, till, end, before, by, bis, à, hasta, alle, tot, til, do, до"),
}

_ENDS = _LABELS | _OWNERS | _words("product family city node location place point station colour color state")
_VALUE = _names(
    "value, cost, distance, dist, duration, time, travel time, changeover, setup, weight, length, minutes, hours, "
    "seconds, km, miles, entfernung, dauer, distancia, durée"
)
LEGS = {
    "from": Role(
        _names(
            "from, origin, source, von, origine, origen, origem, desde, départ, van, från, fra, откуда",
            "src, start, de, da, od, tail, u, i, previous, prev, before, current, node1",
        ),
        (TEXT, NUMBER),
        _ENDS,
        against=_words("lat lon lng latitude longitude x y"),
        plain=True,
    ),
    "to": Role(
        _names(
            "to, destination, target, nach, ziel, destino, destinazione, hasta, vers, arrivée, naar, till, til, куда",
            "dst, dest, end, zu, à, do, para, head, v, j, next, after, node2",
        ),
        (TEXT, NUMBER),
        _ENDS,
        against=_words("lat lon lng latitude longitude x y"),
        plain=True,
    ),
    "value": Role(_VALUE, _LASTS, _TIMES, plain=True),
}
_PLAYERS = _LABELS | _words("team player")
GAMES = {
    "winner": Role(
        _names(
            "winner, winning, sieger, gewinner, gagnant, vainqueur, ganador, vincitore, vencedor, winnaar",
            "won",
        ),
        (TEXT, NUMBER),
        _PLAYERS,
    ),
    "loser": Role(
        _names("loser, losing, verlierer, perdant, perdedor, perdente, verliezer", "lost"),
        (TEXT, NUMBER),
        _PLAYERS,
    ),
    "value": Role(_names("count, wins, times, votes, weight"), (NUMBER,), _LABELS),
}
