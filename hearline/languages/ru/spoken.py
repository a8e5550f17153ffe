# ruff: noqa: RUF001, RUF002
"""The ways to say a grammar's token in Russian: `ул.`, `21`, `5-го`, `3,50 ₽`."""

from functools import partial

from hearline.languages.ru.numerals import GENITIVE, MONTHS, NUMERALS, cardinal, noun_form, ordinal
from hearline.languages.shared.forms import Forms, forms_table
from hearline.languages.shared.spoken import SpokenForms

LATIN_LETTERS = forms_table(
    """a а|эй, b бэ|би, c цэ|си, d дэ|ди, e е, f эф, g гэ|джи|жэ, h аш|эйч|ха, i и|ай, j джей|йот|жи,
    k ка|кей, l эль|эл, m эм, n эн, o о|оу, p пэ|пи, q ку|кью, r эр|ар, s эс, t тэ|ти, u у|ю, v вэ|ви,
    w дабл ю|дубль вэ, x икс|экс, y игрек|уай, z зет|зэд"""
)
_LETTERS = forms_table(
    """а а, б бэ, в вэ, г гэ, д дэ, е е, ё ё, ж жэ, з зэ, и и, й и краткое, к ка, л эл|эль, м эм, н эн, о о,
    п пэ, р эр, с эс, т тэ, у у, ф эф|фэ, х ха, ц цэ, ч че, ш ша, щ ща, ъ твёрдый знак, ы ы, ь мягкий знак,
    э э, ю ю, я я"""
)
_ABBREVIATIONS = """ул улица|улице|улицу, пр. проспект|проезд, пр-т проспект, просп проспект, пер. переулок,
    пл площадь, б-р бульвар, наб набережная, ш. шоссе, г. город|года|год, д. дом|деревня, кв квартира,
    корп корпус, стр строение|страница, обл область, р-н район, пос посёлок, с. село, ст. станция, м. метро,
    им. имени, тел. телефон, доб добавочный, г-н господин, г-жа госпожа, д-р доктор, проф профессор,
    руб рублей|рубля|рубль, коп. копеек|копейки, тыс тысяч|тысячи, млн миллионов|миллиона|миллион,
    млрд миллиардов|миллиарда|миллиард, км километров|километр, кг килограммов|килограмм, шт штук,
    т.д. так далее, т.е. то есть, т.п. тому подобное, др другое|другие, спб санкт петербург, ok окей,
    янв января|январь, фев февраля|февраль, апр апреля|апрель, авг августа|август, сент сентября|сентябрь,
    окт октября|октябрь, нояб ноября|ноябрь, дек декабря|декабрь"""
# As after один, два and пять.
_UNITS = """₽ рубль|рубля|рублей, руб рубль|рубля|рублей, р рубль|рубля|рублей, коп копейка|копейки|копеек,
    $ доллар|доллара|долларов, € евро|евро|евро, £ фунт|фунта|фунтов, % процент|процента|процентов,
    ° градус|градуса|градусов, °c градус|градуса|градусов, км километр|километра|километров,
    м метр|метра|метров, кг килограмм|килограмма|килограммов, л литр|литра|литров, ч час|часа|часов,
    мин минута|минуты|минут, шт штука|штуки|штук, тыс тысяча|тысячи|тысяч, млн миллион|миллиона|миллионов,
    гб гигабайт|гигабайта|гигабайт, г грамм|грамма|граммов"""
_ENDINGS = forms_table(
    """й ый|ой, ый ый, ий ый, ой ый|ой, я ая, ая ая, ья ая, е ое|ые, ое ое, ье ое, ые ые, го ого, ого ого,
    му ому, ому ому, м ом|ым, ом ом, ым ым, ю ую, ую ую, х ых, ых ых"""
)


def _ordinals(number: int, suffix: str) -> Forms:
    if not suffix:
        return [ordinal(number, ending) for ending in ("ый", "ого", "ая")]
    short = suffix.removeprefix("-")
    # 5м is five metres.
    endings = [] if suffix == "м" else _ENDINGS.get(short, [])
    genitive = [cardinal(number, GENITIVE)] if short in ("х", "ух", "ёх", "ех", "ти", "и", "ми") else []
    return [ordinal(number, ending) for ending in endings] + genitive


def _bare_ordinal(number: int, ending: str) -> str:
    """Figures do not show whether they count or number: 5 мая, 2024 года."""
    return ordinal(number, ending) if 0 < number < 2100 else cardinal(number)


def _quantity(number: int, unit: Forms) -> Forms:
    gender = "f" if unit[0].endswith("а") else "m"
    forms = [
        f"{cardinal(number, gender=gender)} {unit[noun_form(number)]}",
        f"{cardinal(number, GENITIVE, gender)} {unit[2 if noun_form(number) else 1]}",
    ]
    if unit[0] == "грамм" and 1000 < number < 2100:  # The same letter abbreviates "year".
        years = (("ого", "года"), ("ый", "год"), ("ом", "году"))
        return [f"{ordinal(number, ending)} {year}" for ending, year in years] + forms
    return forms


def _clock_time(hour: int, minute: int) -> Forms:
    hours = _quantity(hour, ["час", "часа", "часов"])[0]
    figures = f"{cardinal(hour)} {'ноль ' * (minute < 10)}{cardinal(minute)}"
    if not minute:
        return [figures, hours]
    following = hour % 12 + 1
    relative = {
        15: [f"четверть {ordinal(following, 'ого')}"],
        30: [f"половина {ordinal(following, 'ого')}", f"пол {ordinal(following, 'ого')}"],
        45: [f"без четверти {'час' if following == 1 else cardinal(following)}"],
    }
    return [
        figures,
        f"{hours} {_quantity(minute, ['минута', 'минуты', 'минут'])[0]}",
        *relative.get(minute, []),
    ]


def _calendar_date(day: int, month: int, year: int) -> Forms:
    starts = [f"{ordinal(day, ending)} {MONTHS[month - 1][GENITIVE]}" for ending in ("ое", "ого")]
    return [f"{start} {ordinal(year, 'ого')}{end}" for end in (" года", "") for start in starts]


spoken_forms = SpokenForms(
    NUMERALS._replace(
        agreeing=[
            *NUMERALS.agreeing,
            partial(cardinal, case=GENITIVE),
            *(partial(_bare_ordinal, ending=ending) for ending in ("ый", "ое", "ого")),
        ]
    ),
    _ordinals,
    _quantity,
    _clock_time,
    _calendar_date,
    points={",": ["и", "запятая", ""], ".": ["точка", "и"]},
    symbols=forms_table("""# решётка, * звёздочка, & и, + плюс, @ собака, = равно, - минус, n° номер,
        1/2 одна вторая|половина|с половиной, 1/4 четверть|одна четвёртая, 3/4 три четверти"""),
    units=forms_table(_UNITS),
    cents={"₽ руб р": ["копейка", "копейки", "копеек"], "$ €": ["цент", "цента", "центов"]},
    abbreviations=forms_table(_ABBREVIATIONS),
    letters=_LETTERS | LATIN_LETTERS,
    one_letter_words="авикосуя",
    vowels="аеёиоуыэюяaeiouy",
)
