"""What callers say, and what it means. A dash is no match, or a veto."""

import datetime

import pytest

from hearline.grammar import load_grammar, load_uri

CASES = {
    "grammar/boolean": """
        yes = True; yep = True; yeah that's right = True; um yes please = True; correct = True; sure = True;
        of course = True; uh-huh = True; yes it is = True; okay thanks = True; i think so = True;
        no = False; nope = False; no thank you = False; that's not right = False; of course not = False;
        i don't think so = False; no it isn't = False; oh no = False; wrong = False; uh-uh = False;
        maybe = -; yes no = -; um = -; no wait yes = True; yes sorry i mean no = False; no wait = -;
        yes no wait yeah = True; thank you = -""",
    "dtmf/boolean": "1 = True; 2 = False; 3 = -; 11 = -",
    "dtmf/boolean?y=7;n=9": "7 = True; 9 = False; 1 = -",
    "dtmf/boolean?y=*&n=%23": "* = True; # = False",
    "dtmf/boolean?y=31;n=3": "31 = True; 3 = False",
    "grammar/digits": """
        zero = 0; oh = 0; one two three four = 1234; double five oh one = 5501; triple seven = 777;
        double oh seven = 007; twelve thirty four = 1234; twenty oh five = 2005; five hundred = 500;
        four two thousand = 42000; um it's one two please = 12; my number is nine nine = 99; double = -;
        my account number is four two thank you = 42; okay the pin is one = 1; one second please = -""",
    "grammar/digits?length=4": """
        one two three four = 1234; double five double six = 5566; triple one two = 1112; nineteen ten = 1910;
        twelve hundred = 1200; one two three = -; one two three four five = -; double one triple two = -;
        twenty one five = -""",
    "speech/digits?minlength=2;maxlength=3": """
        one = -; one two = 12; triple two = 222;
        one two three four = -""",
    "grammar/digits?minlength=3": "one two = -; one double two = 122; one two triple three four = 123334",
    "grammar/digits?length=2%2B4": "one two = 12; one two three = -; one two three four = 1234",
    "dtmf/digits": "0 = 0; 00123 = 00123; 1* = -",
    "dtmf/digits?minlength=4;maxlength=14": "123 = -; 1234 = 1234; 123456789012345 = -",
    "dtmf/digits?length=2+4": "12 = 12; 123 = -; 1234 = 1234",
    "grammar/number": """
        zero = 0; seven = 7; forty two = 42; four hundred point five = 400.5; twelve hundred = 1200;
        a hundred and five = 105; hundred = 100; a thousand and one = 1001; a hundred thousand = 100000;
        twenty five hundred and six = 2506; minus three point one four = -3.14; negative twelve = -12;
        point five = 0.5; zero point oh five = 0.05; three point fourteen = 3.14; one two three = 123;
        one twenty five = 125; nineteen eighty four = 1984; two and a half = 2.5; minus zero = 0;
        two point five million = 2500000; half a million = 500000; one and a half thousand = 1500;
        two million three hundred thousand and forty = 2300040; one billion five = 1000000005;
        thousand hundred = -; point = -""",
    "grammar/number?minallowed=1;maxallowed=10;maxdecimal=1": """
        ten = 10; eleven = -; zero = -; one point five = 1.5; one point five five = -""",
    "dtmf/number": "400*5 = 400.5; 12 = 12; *5 = 0.5; 5* = 5; * = -; 1*2*3 = -",
    "dtmf/number?maxlength=2": "12 = 12; 123 = -",
    "grammar/currency": """
        eighteen dollars and four cents = USD18.04; five dollars = USD5.00; fifty cents = USD0.50;
        a dollar = USD1.00; a dollar fifty = USD1.50; one dollar oh five = USD1.05; twenty bucks = USD20.00;
        twelve hundred dollars = USD1200.00; ten euros and five cents = EUR10.05; three pounds ten = GBP3.10;
        twenty pence = GBP0.20; two and a half dollars = USD2.50; a dollar and a half = USD1.50;
        one point five million dollars = USD1500000.00; one fifty dollars = USD150.00;
        ten dollars and no cents = USD10.00; ten dollars even = USD10.00; zero dollars = USD0.00;
        twenty five = 25.00; five fifty = 5.50; nineteen ninety nine = 19.99; twenty oh five = 20.05;
        twenty five fifty = 25.50; one hundred fifty = 150.00; one hundred and twenty five = 125.00;
        one hundred twenty five fifty = 125.50; one twenty five fifty = 125.50; two thousand twenty = 2020.00;
        five point two five = 5.25; five grand = 5000.00; twelve hundred = 1200.00; dollars = -""",
    "grammar/currency?maxallowed=100": "one hundred dollars = USD100.00; one hundred dollars one cent = -",
    "dtmf/currency": "18*04 = 18.04; 12*5 = 12.50; 1234 = 1234.00; *99 = 0.99; 1*234 = -",
    "grammar/date": """
        january thirteenth = ????0113; july fourth nineteen seventy six = 19760704;
        the fourth of july two thousand and one = 20010704; twenty five december = ????1225;
        monday march the third twenty twenty five = 20250303; may twenty one = ????0521;
        may twenty twenty one = 202105??; may twenty twenty twenty one = 20210520;
        may of two thousand = 200005??;
        june twenty two thousand five = 20050620; june twenty two two thousand five = 20050622;
        may first nineteen oh five = 19050501; may one nineteen hundred = 19000501;
        may fifth ninety = ??900505;
        twelve twenty five nineteen ninety nine = 19991225; oh one oh five eighty = ??800105;
        one slash twenty slash twenty two = ??220120; the thirty first = ??????31; april = ????04??;
        march third one nine eight four = 19840303; on the second day of may please = ????0502;
        i was born on may third nineteen ninety = 19900503; my date of birth is five three ninety = ??900503;
        february twenty ninth = ????0229; february twenty ninth two thousand = 20000229;
        february twenty ninth nineteen hundred = -; february twenty ninth twenty twenty three = -;
        february twenty ninth ninety nine = -; february thirtieth = -; the thirty first of april = -""",
    "grammar/date?minallowed=20200615;maxallowed=20201231": """
        june fifteenth twenty twenty = 20200615; june fourteenth twenty twenty = -;
        june twenty twenty = 202006??; may twenty twenty = -; may fifth = ????0505""",
    "dtmf/date": "20240229 = 20240229; 20230229 = -; 20241301 = -; 20240100 = -; 00000101 = -; 2024011 = -",
    "grammar/time": """
        five thirty p m = 0530p; five thirty pm = 0530p; six o'clock = 0600?; six = 0600?; seven a.m. = 0700a;
        half past six = 0630?; quarter to one = 1245?; a quarter past nine in the morning = 0915a;
        a quarter after two = 0215?; ten to five in the afternoon = 0450p; twenty five past three = 0325?;
        twenty two minutes before eight = 0738?; a minute past four = 0401?; nine oh five = 0905?;
        noon = 1200p; twelve midnight = 1200a; ten to midnight = 1150p; quarter to noon = 1145a;
        half past noon = 1230p; eleven at night = 1100p; twelve thirty at night = 1230a;
        eight tonight = 0800p;
        two at night = 0200a; seventeen hundred hours = 1700h; thirteen thirty = 1330h;
        oh six hundred = 0600h;
        twenty one fifteen = 2115h; twenty oh five = 2005h; twenty twenty one = 2021h; zero thirty = 0030h;
        zero zero oh five = 0005h; zero oh five = 0005h; ten hundred = 1000h; oh six thirty p m = 0630p;
        at about four fifteen please = 0415?; thirteen p m = -; five sixty = -; twenty five hundred = -""",
    "grammar/time?minallowed=0900;maxallowed=1700": "three = 0300p; ten = 1000a; seven = -; three a m = -",
    "dtmf/time": "0530 = 0530?; 530 = 0530?; 1730 = 1730h; 0005 = 0005h; 2400 = -; 1260 = -",
    "grammar/phone": """
        four one five five five five oh one two three = 4155550123; triple five twelve twelve = 5551212;
        one eight hundred five five five oh one nine nine = 18005550199; nine one one = 911;
        area code two one two five five five oh one hundred = 2125550100;
        five five five one two one two extension forty five = 5551212x45;
        five five five one two one two extension two hundred = 5551212x200;
        nine one one extension two hundred and five = 911x205; one two = -""",
    "grammar/phone?length=10": "eight hundred triple five oh one oh one = 8005550101; nine one one = -",
    "dtmf/phone": "4155550123 = 4155550123; 5551212*45 = 5551212x45; 5551212* = -",
    "grammar/zipcode": """
        nine oh two one oh = 90210; one double oh oh one = 10001; my zip code is six oh six eleven = 60611;
        nine oh two one oh dash one two three four = 902101234; nine oh two one = -;
        nine oh two one oh one = -""",
    "dtmf/zipcode": "02134 = 02134; 021341234 = 021341234; 021341 = -",
    "grammar/alphanum": """
        k five o o two = k5002; o five = 05; a o five = ao5; five o as in oscar two = 5o2; w o o d = wood;
        a b one two = ab12; X oh o nine = x0o9; double a double seven = aa77; b as in boy four = b4;
        d as in tango = t; alpha bravo twenty one zed = ab21z; x-ray twelve = x12;
        one m as in mary two = 1m2""",
    "grammar/alphanum?length=3": "a b c = abc; double a one = aa1; a as in apple b two = ab2; a b = -",
    "dtmf/alphanum?length=3": "123 = 123; 12 = -",
    "grammar/creditcard": f"""
        four {"one " * 15} = 4111111111111111; four {"one " * 14} two = -;
        {"forty two " * 8} = 4242424242424242; four triple one = -""",
    "dtmf/creditcard": "378282246310005 = 378282246310005; 378282246310006 = -; 18 = -",
    "dtmf/creditcard?typesallowed=visa+mastercard": """
        4111111111111111 = 4111111111111111; 5555555555554444 = 5555555555554444; 378282246310005 = -""",
    "grammar/ccexpdate": """
        january twenty twenty eight = 20280131; february twenty eight = 20280229;
        oh four twenty nine = 20290430;
        twelve slash thirty = 20301231; june of two thousand thirty one = 20310630;
        zero nine two seven = 20270930;
        ten twenty thirty = 20301031; thirteen twenty eight = -""",
    "dtmf/ccexpdate": "0228 = 20280229; 122030 = 20301231; 1328 = -; 0028 = -; 01281 = -; 010000 = -",
}


def meaning(grammar, text):
    found = grammar.interpret(grammar.tokenize(text))
    return found and found.meaning


@pytest.mark.parametrize("uri", CASES)
def test_phrasings(uri):
    grammar = load_uri(f"builtin:{uri}")
    cases = (case.rpartition("=") for case in CASES[uri].split(";"))
    special = {"-": None, "True": True, "False": False}
    expected = {text.strip(): special.get(value.strip(), value.strip()) for text, _, value in cases}
    assert {text: meaning(grammar, text) for text in expected} == expected


@pytest.mark.parametrize(("text", "days"), [("today", 0), ("yesterday", -1), ("the day after tomorrow", 2)])
def test_relative_dates_count_from_the_servers_date(text, days):
    before = datetime.date.today()
    found = datetime.datetime.strptime(meaning(load_uri("builtin:grammar/date"), text), "%Y%m%d").date()
    assert found - datetime.timedelta(days) in (before, datetime.date.today())


def test_long_keyed_amounts_keep_every_digit():
    assert meaning(load_uri("builtin:dtmf/currency"), "1" * 40 + "*5") == "1" * 40 + ".50"


def test_builtins_inside_a_grammar():
    grammar = load_grammar(
        """#ABNF 1.0; language en-US; tag-format <semantics/1.0>; root $pay;
        $pay = pay $<builtin:grammar/currency> {out.amount = rules.latest()}
               on $<builtin:grammar/date> {out.date = rules.date};"""
    )
    assert meaning(grammar, "pay ten dollars on may first") == {"amount": "USD10.00", "date": "????0501"}
    assert meaning(grammar, "pay ten dollars on june thirty first") is None


def test_a_false_builtin_is_not_a_veto():
    grammar = load_grammar("#ABNF 1.0; language en-US; root $r; $r = i said $<builtin:grammar/boolean>;")
    assert meaning(grammar, "i said no") is False
