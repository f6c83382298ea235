"""The numbers and words by which vendors name sports. Each label is one that `normalise_sport` understands."""

from hrlab.workouts.channels import squash
from hrlab.workouts.sports import known_sport, normalise_sport

# The ids of Polar Flow's list of sports. Some of its names are spelt out, as "Riding" is on a horse.
POLAR = {
    1: "running", 2: "cycling", 3: "walking", 4: "jogging", 5: "mountain biking", 6: "cross country skiing",
    7: "alpine skiing", 8: "rowing", 9: "nordic walking", 10: "skating", 11: "hiking", 12: "tennis", 13: "squash",
    14: "badminton", 15: "strength training", 16: "other outdoor", 17: "treadmill running", 18: "indoor cycling",
    19: "road running", 20: "circuit training", 22: "snowboarding", 23: "swimming", 24: "freestyle xc skiing",
    25: "classic xc skiing", 27: "trail running", 28: "ice skating", 29: "inline skating", 30: "roller skating",
    32: "group exercise", 33: "yoga", 34: "hiit", 35: "golf", 36: "track running", 38: "road cycling",
    39: "soccer", 40: "cricket", 41: "basketball", 42: "baseball", 43: "rugby", 44: "field hockey",
    45: "volleyball", 46: "ice hockey", 47: "american football", 48: "handball", 49: "beach volleyball",
    50: "futsal", 51: "floorball", 52: "dance", 53: "trotting", 54: "horseback riding", 55: "elliptical",
    56: "martial arts", 57: "functional training", 58: "bootcamp", 59: "roller skiing", 60: "roller skiing",
    61: "aerobics", 62: "aqua fitness", 63: "step aerobics", 64: "body and mind", 65: "pilates", 66: "stretching",
    67: "dance", 68: "triathlon", 69: "duathlon", 70: "triathlon", 71: "duathlon", 82: "multisport",
    83: "other indoor", 84: "orienteering", 85: "ski orienteering", 86: "mountain bike orienteering",
    87: "biathlon", 88: "sailing", 89: "wheelchair racing", 90: "disc golf", 91: "table tennis",
    92: "ultra running", 94: "indoor climbing", 95: "kayaking", 96: "canoeing", 100: "kitesurfing",
    101: "windsurfing", 102: "surfing", 103: "pool swimming", 104: "finnish baseball", 105: "open water swimming",
    107: "wakeboarding", 108: "water skiing", 109: "boxing", 110: "kickboxing", 111: "mobility",
    112: "telemark skiing", 113: "backcountry skiing", 114: "gymnastics", 115: "judo", 116: "snowshoeing",
    117: "indoor rowing", 118: "spinning", **dict.fromkeys(range(119, 126), "dance"), 126: "core training",
    127: "mobility", **dict.fromkeys(range(128, 144), "group exercise"),  # the classes of Les Mills
    135: "indoor cycling", 138: "indoor cycling", 141: "indoor cycling",  # of which three are on a bike
    144: "boxing", 147: "curling", 148: "kettlebell", 149: "kickbiking", 153: "obstacle racing", 154: "ringette",
    155: "shooting", 156: "skateboarding", 157: "stand up paddleboarding", 158: "taekwondo", 163: "water running",
    164: "water sport", 173: "motor sports", 174: "motorcycling", 175: "car racing", 176: "padel",
    177: "e-biking", 178: "cross country running", 179: "rock climbing", 180: "motorcycling", 181: "motorcycling",
    182: "snowmobiling", 183: "motorcycling", 184: "jump rope", 185: "stair climbing", 186: "ultimate",
    187: "para ice hockey", 188: "pickleball", 189: "hand cycling", 190: "dog agility", 191: "video gaming",
    192: "wheelchair basketball", 193: "wheelchair tennis", 194: "shooting", 195: "gravel cycling",
    196: "water skiing", 197: "beach tennis", 202: "fitness racing", 203: "weighted walking", 204: "calisthenics",
    205: "indoor nordic skiing",
}  # fmt: skip

# The ActivityType of Suunto's watches, as in the Suunto Apps Developer Manual and SuuntoLink. The ids of
# Suunto's cloud API are another list, which these files do not use.
SUUNTO = {
    1: "unspecified", 2: "multisport", 3: "running", 4: "cycling", 5: "mountain biking", 6: "swimming",
    8: "roller skating", 9: "aerobics", 10: "yoga", 11: "trekking", 12: "walking", 13: "sailing", 14: "kayaking",
    15: "rowing", 16: "climbing", 17: "indoor cycling", 18: "circuit training", 19: "triathlon",
    20: "alpine skiing", 21: "snowboarding", 22: "cross country skiing", 23: "strength training",
    24: "basketball", 25: "soccer", 26: "ice hockey", 27: "volleyball", 28: "american football", 29: "softball",
    30: "cheerleading", 31: "baseball", 33: "tennis", 34: "badminton", 35: "table tennis", 36: "racquetball",
    37: "squash", 38: "martial arts", 39: "boxing", 40: "floorball", 51: "diving", 52: "free diving",
    53: "snorkeling", 54: "surfing", 55: "swimrun", 56: "duathlon", 57: "aquathlon", 58: "obstacle racing",
    61: "adventure racing", 62: "bowling", 63: "cricket", 64: "elliptical", 65: "dance", 66: "golf",
    67: "gymnastics", 68: "handball", 69: "horseback riding", 70: "ice skating", 71: "indoor rowing",
    72: "canoeing", 73: "motor sports", 74: "mountaineering", 75: "orienteering", 76: "rugby", 78: "ski touring",
    79: "stretching", 80: "telemark skiing", 81: "track and field", 82: "trail running",
    83: "open water swimming", 84: "nordic walking", 85: "snowshoeing", 86: "windsurfing", 87: "kettlebell",
    88: "roller skiing", 89: "stand up paddleboarding", 90: "cross training", 91: "kitesurfing",
    92: "paragliding", 93: "treadmill", 94: "frisbee", 95: "indoor training", 96: "hiking", 97: "fishing",
    98: "hunting", 99: "transition",
}  # fmt: skip

# The values of the FIT profile that are newer than fitdecode's copy of it.
FIT = {
    "sport": {
        56: "shooting", 58: "winter_sport", 59: "grinding", 63: "video_gaming", 68: "para_sport",
        70: "team_sport", 78: "water_sport", 79: "archery", 81: "motor_sports", 85: "pool_apnea", 86: "mobility",
        87: "geocaching", 88: "canoeing",
    },
    "sub_sport": {
        63: "ccr_diving", 66: "expedition", 71: "indoor_grinding", 72: "hunting_with_dogs", 77: "esport",
        78: "triathlon", 79: "duathlon", 80: "brick", 81: "swim_run", 82: "adventure_race", 83: "trucker_workout",
        90: "field", 91: "ice", 92: "ultimate", 93: "platform", 98: "overland", 99: "trolling_motor",
        121: "dynamic_apnea", 123: "enduro", 124: "rucking", 125: "rally", 126: "pool_triathlon",
        127: "e_bike_enduro",
    },
}  # fmt: skip

# The sports that FIT files under another, by that one.
FIT_SUB_SPORTS = {
    "training": "strength_training cardio_training flexibility_training yoga pilates breathing",
    "fitness_equipment": "elliptical stair_climbing indoor_skiing",
    "racket": "pickleball padel squash badminton racquetball table_tennis",
    "rock_climbing": "indoor_climbing bouldering",
    "multisport": "swim_run adventure_race",
    "cycling": "hand_cycling",
    "team_sport": "ultimate",
}
FIT_INDOORS = {
    "running": "treadmill", "cycling": "indoor_cycling", "walking": "indoor_walking", "rowing": "indoor_rowing",
    "hand_cycling": "indoor_hand_cycling", "wheelchair": "indoor_wheelchair_walk", "e_biking": "indoor_cycling",
    "rock_climbing": "indoor_climbing", "cross_country_skiing": "indoor_skiing", "grinding": "indoor_grinding",
}  # fmt: skip
# FIT's word for the sports that other vendors' words match.
FIT_SYNONYMS = {
    "strength_training": "strength|weight_(training|lifting)|^weights$|calisthenics|kettlebell|core_training",
    "cardio_training": "aerobics|cardio|circuit_training|cross_?(fit|training)|bootcamp",
    "flexibility_training": "flexibility|stretching", "hiit": "high_intensity", "elliptical": "cross_?trainer",
    "stair_climbing": "^stair", "rock_climbing": "^climbing$", "alpine_skiing": "(backcountry|downhill)_ski",
    "wheelchair_push_walk": "^wheelchair$", "mixed_martial_arts": "martial_arts", "hockey": "hockey",
    "stand_up_paddleboarding": "^stand_up_paddl", "paddling": "^paddle_sports$",
}  # fmt: skip

# The `type` of a track in Strava's older GPX files.
STRAVA_IDS = {1: "ride", 4: "hike", 9: "run", 10: "walk", 16: "swim", 17: "virtual ride"}
# Strava's other sports in English, and those of their translations that the patterns of `SPORTS` do not cover.
STRAVA_OTHERS = {
    "Alpine Ski": ("Ski alpin", "Ski Alpin", "Esquí alpino", "Sci alpino", "Alpineskiën"),
    "Canoeing": ("Canoe", "Kanu", "Kanufahren", "Canoë"),
    "Elliptical": ("Crosstrainer", "Elliptique", "Vélo elliptique", "Elíptica", "Bicicleta elíptica"),
    "Ice Skate": ("Eislaufen", "Patinage", "Schaatsen"),
    "Inline Skate": ("Inlineskaten", "Roller"),
    "Kayaking": ("Kayak", "Kajak", "Kajakfahren", "Kajak fahren", "Caiaque"),
    "Soccer": ("Football (Soccer)", "Football", "Fußball", "Fútbol", "Futebol", "Calcio", "Voetbal"),
    "Weight Training": (
        "Gewichtstraining", "Krafttraining", "Krachttraining", "Musculation", "Entraînement aux poids",
        "Entrenamiento con pesas", "Musculação", "Treino de força", "Allenamento con i pesi",
    ),
    "Workout": ("Training", "Entraînement", "Entrenamiento", "Treino", "Allenamento", "Trening", "Тренировка"),
    **dict.fromkeys(
        (
            "Badminton", "Basketball", "Cricket", "Crossfit", "Dance", "Golf", "HIIT",
            "High Intensity Interval Training", "Kitesurf", "Padel", "Pickleball", "Pilates", "Racquetball",
            "Rock Climb", "Rock Climbing", "Roller Ski", "Sail", "Skateboard", "Snowboard", "Squash",
            "Stair Stepper", "Stand Up Paddling", "Surfing", "Table Tennis", "Tennis", "Velomobile", "Volleyball",
            "Windsurf", "Yoga",
        ),
        (),
    ),
}  # fmt: skip
STRAVA_IN_ENGLISH = {word: english for english, words in STRAVA_OTHERS.items() for word in words}


def label_of(ids: dict[int, str], number: object) -> str:
    """The label of an id. One that `ids` lacks stays a number, and no id gives an empty label."""
    text = "" if str(number) in ("None", "nan", "inf") else str(number).strip().removesuffix(".0")
    return ids.get(int(text), text) if text.isdecimal() else text


def is_strava_sport(label: str) -> bool:
    """Whether a word from Strava's list of activities is one that hrlab understands."""
    return bool(known_sport(normalise_sport(label))) or squash(label) in map(squash, STRAVA_OTHERS)
