"""Short forms that prompts have, beyond those of grammars."""


def _table(text: str) -> dict[str, list[str]]:
    """From `short|short=long|long`, with commas between."""
    entries = (entry.strip().split("=") for entry in text.split(","))
    return {short: long.split("|") for shorts, long in entries for short in shorts.split("|")}


def _names(text: str) -> dict[str, str]:
    return {short: long[0] for short, long in _table(text).items()}


CURRENCIES = _table(
    """$|USD=dollar|dollars|cent|cents, €|EUR=euro|euros|cent|cents, £|GBP=pound|pounds|penny|pence,
    CAD=canadian dollar|canadian dollars|cent|cents, AUD=australian dollar|australian dollars|cent|cents,
    MXN=peso|pesos|centavo|centavos, RUB=ruble|rubles|kopeck|kopecks, CHF=franc|francs|centime|centimes,
    INR=rupee|rupees||, ¥|JPY=yen|yen||"""
)
"""The unit and its hundredth, each singular and plural."""

UNITS = _table(
    """kg=kilogram|kilograms, mg=milligram|milligrams, lbs|lb=pound|pounds, oz=ounce|ounces,
    km/h=kilometer per hour|kilometers per hour, km=kilometer|kilometers, cm=centimeter|centimeters,
    mm=millimeter|millimeters, mph=mile per hour|miles per hour, mi=mile|miles, ft=foot|feet,
    ml|mL=milliliter|milliliters, gal=gallon|gallons, hrs|hr=hour|hours, mins|min=minute|minutes,
    secs|sec=second|seconds, yrs|yr=year|years, MB=megabyte|megabytes, GB=gigabyte|gigabytes,
    TB=terabyte|terabytes, Mbps=megabit per second|megabits per second, kWh=kilowatt hour|kilowatt hours,
    °F=degree fahrenheit|degrees fahrenheit, °C=degree celsius|degrees celsius, ¢=cent|cents"""
)

PHRASES = _names(
    """e.g.=for example, i.e.=that is, w/o=without, w/=with, c/o=care of, N/A|n/a=not applicable,
    and/or=and or, /mo|/month=per month, /yr|/year=per year, /hr|/hour=per hour, /min=per minute,
    Apt.|Apt=apartment, Mon=monday, Wed=wednesday, PO|P.O.=p. o., ft=feet, 401k|401(k)=four oh one k."""
)

DIRECTIONS = _names(
    "N=north, S=south, E=east, W=west, NE=northeast, NW=northwest, SE=southeast, SW=southwest"
)

STATES = _names(
    """AL=alabama, AK=alaska, AZ=arizona, AR=arkansas, CA=california, CO=colorado, CT=connecticut,
    DE=delaware, FL=florida, GA=georgia, HI=hawaii, ID=idaho, IL=illinois, IN=indiana, IA=iowa, KS=kansas,
    KY=kentucky, LA=louisiana, ME=maine, MD=maryland, MA=massachusetts, MI=michigan, MN=minnesota,
    MS=mississippi, MO=missouri, MT=montana, NE=nebraska, NV=nevada, NH=new hampshire, NJ=new jersey,
    NM=new mexico, NY=new york, NC=north carolina, ND=north dakota, OH=ohio, OK=oklahoma, OR=oregon,
    PA=pennsylvania, PR=puerto rico, RI=rhode island, SC=south carolina, SD=south dakota, TN=tennessee,
    TX=texas, UT=utah, VT=vermont, VA=virginia, WA=washington, WV=west virginia, WI=wisconsin, WY=wyoming"""
)
