"""One name for each sport, from a file's own word for it, its device or its data."""

import re
import unicodedata
from functools import lru_cache

import numpy as np

from hrlab.workouts.workout import Records

ON_FOOT = ("running", "walking", "hiking")

# The first pattern found in a label names its sport, so a sport stands above those whose words it borrows.
# Labels are in lower case and without accents. Strava and Fitbit write them in the athlete's language.
SPORTS = {
    "wheelchair": r"wheel ?chair|rollstuhl|rolstoel|fauteuil|silla de ruedas|cadeira de rodas|sedia a rotelle",
    "hand_cycling": r"\bhand ?(cycl|bik)|velo a (main|bras)|bicicleta de man?o",
    "e_biking": r"\be ?(bik|mountain|mtb|fiets|velo\b)|pedelec|\belectri[cq]\w* (bi|cycl)|elektrische fiets"
    r"|\b(velo|vtt|bici\w*|pedalada|bike) .*(elec?t?tri|electri)|электровело",
    "motorcycling": r"motor ?(cycl|bik|rad)",
    "multisport": r"^(multi ?sport|swim bike run|(tri|du|aqu)athlon)$",
    "swimrun": r"swim ?run",
    "horseback_riding": r"\bhorse|equestrian|^riding$",
    "water_running": r"(water|aqua) ?(run|jog)",
    "backcountry_skiing": r"back ?country ?ski|ski ?tour|ski de (rando|travesia)|scialpinismo",
    "snowshoeing": r"snow ?sho|schneeschuh|raquettes",
    "cross_country_skiing": r"(cross ?country|nordic|xc) ?ski|langlauf|ski (de fond|nordique)"
    r"|sci (di fondo|nordico)|esqui (de fondo|nordico)",
    "cycling": r"cycl|\bbik(e|ing)|\b(virtual|gravel)?rid(e|es)\b|\bmtb\b|\bvtt\b|mountainbik|\bspinning"
    r"|\brad(fahren|fahrt)?\b|rennrad|gravel ?(fahrt|rit)|sortie gravel|\bvelo\b|ciclismo|pedalada"
    r"|\bbici(cleta|cletta)?\b|\bfiets|\brower(ze|em)\b|\b[cs]yk(el|ling)|pyoraily"
    r"|велосипед|заезд|ライド|骑行|騎行|라이딩",
    "running": r"\b(trail|virtual)?run(s|ning)?\b|\bjog(s|ging|gen)?\b|treadmill|course a pied"
    r"|\b(trail)?lauf(en|band)?\b"
    r"|carrera|hardlo|\bcorrida\b|\bcorsa\b|\bbieg(anie)?\b|lopning|juoksu|\b(за)?бег\b|ランニング|跑步|달리기",
    "swimming": r"\bswim|schwimm|natation|natacion|natacao|\bnuot|\bzwem|plywanie"
    r"|плавание|заплыв|水泳|スイム|游泳|수영",
    "walking": r"\bwalk|spaziergang|\bgehen\b|\bwandel(ing|en)\b|caminata|caminhada|camminata|\bspacer\b"
    r"|ходьба|ウォーキング|步行|걷기",
    "hiking": r"\bhik(e|ing)|trekking|\bwander(n|ung)\b|randonnee|senderismo|escursion|\btrilha\b"
    r"|хайкинг|ハイキング|徒步",
    "rowing": r"\brow(ing|er)\b|\b(virtual)?row$|\bsculling|\brudern\b|\baviron\b|\bremo\b|\broeien\b"
    r"|canottaggio|гребля",
}
# Labels that name a sport only when they stand alone, as in a file's name they mostly mean something else.
WHOLE_LABELS = {
    "course": "running",
    "course virtuelle": "running",
    "marche": "walking",
    "sortie virtuelle": "cycling",
    "giro": "cycling",
    "spin": "cycling",
    "open water": "swimming",
    "virtuele rit": "cycling",
}
NO_SPORT = re.compile(
    r"(other|generic|unknown|none|nan|all|(structured |custom )?workout|exercise|sport|(not |un)specified( sport)?|\d*)"
    r"( (in|out)door)?"
)
# Labels that stand for several sports, and sub-sports that say only how a sport was done.
FAMILIES = (
    "fitness_equipment",
    "training",
    "racket",
    "team_sport",
    "water_sport",
    "winter_sport",
    "para_sport",
)
MODES = (
    *("trail", "street", "track", "road", "mountain", "downhill", "commuting", "mixed_surface", "ultra"),
    *("backcountry", "resort", "field", "ice", "platform", "enduro"),
    *("virtual_activity", "track_me", "navigate", "map", "warm_up", "match", "challenge", "expedition"),
)
INDOOR = re.compile(r"indoor|virtu[ae]|treadmill|trainer|\bspin|zwift")
# Devices and programs that serve one sport. A rowing monitor also comes on a ski machine and on a bike.
DEVICES = {
    r"ski ?erg": "indoor nordic ski",
    r"bike ?erg|wattbike|computrainer|velotron|\btacx\b|kickr(?! run)|trainer ?road|sufferfest": "indoor cycling",
    r"concept ?2|row ?erg|ergdata|waterrower|rowpro|\bpm ?[345]\b": "indoor rowing",
    r"speed ?coach|nielsen kellerman|crew ?nerd": "rowing",
    r"power ?tap|\bsrm\b|\bquarq|\bjoule\b|\bibike|ergomo|\bedge( ?\d|$| explore)|elemnt(?! rival)|karoo|hammerhead"
    r"|bryton|lezyne|igpsport": "cycling",
    r"\bstryd\b": "running",
}

MIN_RIDE_MPS = 7.0  # held for a twentieth of the time, which runners do not
MIN_MEDIAN_RIDE_MPS = 5.6
RUN_MPS = (1.9, 4.5)
MAX_RUN_SURGE = 1.5
RUN_W_PER_MPS = (45, 140)  # running costs about 1 W for each kg and m/s
WALK_MPS = (0.8, 2.3)
MIN_STRIDE_RPM, STRIDE_RPM_PER_MPS = 62, 4.5
STEP_RPM = 135
MAX_STRIDE_SPREAD = 0.08  # a runner's cadence hardly changes: its quartiles lie within this share of it
STROKE_RPM = (14, 42)  # slower than anyone pedals or runs for half the time
ROW_MPS = (1.9, 6.5)
SPEED_SPAN = 5  # records over which speed is taken from distance


def _words(label: str) -> str:
    """`label` as words in lower case, with no accents on Latin letters."""
    decomposed = unicodedata.normalize("NFKD", label.replace("ł", "l"))
    bare = re.sub(r"(?<=[A-Za-z])[\u0300-\u036f]+", "", decomposed)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFC", bare))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spaced.lower()))


def known_sport(label: str) -> str | None:
    """The common sport that `label` mentions."""
    words = _words(label)
    return next((sport for sport, pattern in SPORTS.items() if re.search(pattern, words)), None)


@lru_cache(maxsize=256)
def normalise_sport(label: str) -> str:
    """`Biking`, `VirtualRide` and `bike (transport)` are all `cycling`. A rare sport keeps its own words."""
    words = _words(label)
    common = known_sport(label) or WHOLE_LABELS.get(words)
    return common or ("unknown" if NO_SPORT.fullmatch(words) else words.replace(" ", "_"))


def with_sub_sport(sport: str, sub_sport: str) -> str:
    """The label that names the sport, of a format that has two. An e-bike is filed under cycling, for example."""
    is_own_sport = known_sport(sub_sport) in ("e_biking", "hand_cycling", "wheelchair")
    is_vague = normalise_sport(sport) in ("unknown", *FAMILIES)
    says_more = is_vague and normalise_sport(sub_sport) not in ("unknown", *MODES)
    return sub_sport if is_own_sport or says_more else sport


def sport_of_device(name: str) -> str:
    """The label of the one sport that a device or program serves, or else empty."""
    words = " ".join(unicodedata.normalize("NFKC", name).lower().replace("_", " ").split())
    return next((sport for pattern, sport in DEVICES.items() if re.search(pattern, words)), "")


@lru_cache(maxsize=256)
def is_indoor(label: str) -> bool:
    """Whether the `label` of a sport or a device says that the workout is indoors."""
    return bool(INDOOR.search(_words(label)))


def typical(values: np.ndarray, above: float = 0.0) -> float:
    """The middle one of the values over `above`, or NaN if there is none."""
    active = np.sort(values[values > above])
    return float(active[len(active) // 2]) if len(active) else np.nan


def _moving_speed(records: Records) -> np.ndarray:
    speed, distance, time_s = records.channel("speed"), records.channel("distance"), records.time_s
    if not (speed > 0).any() and len(distance) == len(time_s):
        span_m, span_s = (values[SPEED_SPAN:] - values[:-SPEED_SPAN] for values in (distance, time_s))
        speed = span_m / span_s
    return speed[(speed > 0.5) & (speed < 40)]


def _is_runners_cadence(cadence: np.ndarray, speed_mps: float) -> bool:
    """Whether cadence is as steady as a runner's, and as quick as a runner needs at this speed."""
    low, middle, high = np.percentile(cadence[cadence > 0], [25, 50, 75])
    is_quick = middle >= MIN_STRIDE_RPM + STRIDE_RPM_PER_MPS * speed_mps
    return is_quick and high - low <= MAX_STRIDE_SPREAD * middle


def infer_sport(records: Records) -> str:
    """The sport that speed, cadence and power point to, or `unknown`."""
    moving, cadence = _moving_speed(records), records.channel("cadence")
    speed, fast = np.percentile(moving, [50, 95]) if len(moving) > len(records) / 10 else (np.nan, np.nan)
    power, turns = typical(records.channel("power")), typical(cadence)
    unlike_a_boat = speed < ROW_MPS[0] or speed > ROW_MPS[1]
    if STROKE_RPM[0] <= turns <= STROKE_RPM[1] and power > 0 and not unlike_a_boat:
        return "rowing"
    unlike_a_runner = power / speed < RUN_W_PER_MPS[0] or power / speed > RUN_W_PER_MPS[1]
    if fast > MIN_RIDE_MPS or speed > MIN_MEDIAN_RIDE_MPS or unlike_a_runner:
        return "cycling"
    if turns > STEP_RPM or (turns > 0 and speed >= RUN_MPS[0] and _is_runners_cadence(cadence, speed)):
        return "running"
    if power > 0 or (turns > 0 and speed > RUN_MPS[1]):
        return "cycling"
    if RUN_MPS[0] <= speed <= RUN_MPS[1] and fast < MAX_RUN_SURGE * speed:
        return "running"
    return "walking" if WALK_MPS[0] <= speed < RUN_MPS[0] and fast < WALK_MPS[1] else "unknown"
