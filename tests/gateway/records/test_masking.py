import pytest

from hearline.gateway.records.masking import base_uri, masked, masked_parameters, without_quotations


@pytest.mark.parametrize(
    "name", ["password", "x.API_KEY", "apiKey", "authToken", "userPin", "card_number", "SWI_vars.dob", "ssn"]
)
def test_a_parameter_with_a_secrets_name_is_masked(name):
    assert masked_parameters({name: "value"}) == {name: "***"}


@pytest.mark.parametrize(
    "name",
    ["swirec_extra_nbest_keys", "swirec_company_name", "mapping", "hearline.confidential", "second_pass"],
)
def test_other_parameters_stay(name):
    assert masked_parameters({name: "value"}) == {name: "value"}


@pytest.mark.parametrize(
    ("text", "left"),
    [
        ("pay 4111111111111111 now", "pay *** now"),
        ("4111 1111 1111 1111", "***"),
        ("pay-4111-1111-1111-1111", "pay-***"),
        ("pay_378282246310005.", "pay_***."),
        ("step=2;pin=1234;site=a", "step=2;pin=***;site=a"),
        ("ivr:token=YQ==", "ivr:token=***"),
        ("Bearer abc.def", "***"),
        ("http://me:pw@ivr/a?b=c", "http://ivr/a?..."),
    ],
)
def test_secrets_inside_a_value_are_masked(text, left):
    assert masked(text) == left


@pytest.mark.parametrize(
    "text",
    ["menu", "1800000000.1234", "4111111111111112", "00001002161800000000", "+14155550123", "pin:entry"],
)
def test_ids_stay(text):
    assert masked(text) == text


def test_what_a_message_quotes_is_left_out():
    message = """a.gram, line 3: the grammar's word 'Zbigniew' or "O'Neil" cannot be said"""
    assert without_quotations(message) == "a.gram, line 3: the grammar's word '...' or '...' cannot be said"


def test_a_base_keeps_only_what_scripts_read():
    uri = "http://me:pw@ivr/a.gram;jsessionid=A?token=t&SWI_vars.city=Rome&SWI_vars.ssn=1"
    assert base_uri(uri, "SWI_vars.ssn") == "http://ivr/a.gram?SWI_vars.city=Rome"
