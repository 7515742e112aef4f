import pytest
from hypothesis import given
from hypothesis import strategies as st

from custom_components.powerhouse.flows import typed
from custom_components.powerhouse.flows.errors import FormError


def refusal(read, *args):
    with pytest.raises(FormError) as caught:
        read(*args)
    return caught.value.errors


@pytest.mark.parametrize(
    ("text", "host", "port"),
    [
        (" 192.0.2.7 ", "192.0.2.7", 502),
        ("192.0.2.7:8899", "192.0.2.7", 8899),
        ("192.0.2.7 : 8899", "192.0.2.7", 8899),
        ("１９２。０。２．７：８８９９", "192.0.2.7", 8899),
        ("192.000.002.010", "192.0.2.10", 502),
        ("\u200b192.0.2.7\u3000", "192.0.2.7", 502),
        ("http://Gateway.Example./index.html", "gateway.example", 502),
        ("socket://gateway.example:23", "gateway.example", 23),
        ("bücher.example", "xn--bcher-kva.example", 502),
        ("2001:DB8:0::1", "2001:db8::1", 502),
        ("[2001:db8::1]", "2001:db8::1", 502),
        ("tcp://[2001:db8::1]:4001/", "2001:db8::1", 4001),
        ("fe80::1%eth0", "fe80::1%eth0", 502),
    ],
)
def test_a_host_is_read_as_typed(text, host, port):
    assert typed.host_and_port({"host": text, "port": " ５０２"}) == (host, port)


@pytest.mark.parametrize(
    ("text", "error"),
    [
        *(
            (text, "bad_host")
            for text in ("", ":502", "192.0.2", "192.0.2.256", "a..b", "a@b", "1::2::3")
        ),
        *((f"192.0.2.7:{port}", "bad_port") for port in ("0", "65536", "abc", "-1")),
        ("a" * 10_000_000, "too_long"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_host_is_refused(text, error):
    assert refusal(typed.host_and_port, {"host": text, "port": "502"}) == {"host": error}


@pytest.mark.parametrize(
    "text", ["100", " １００ ", "100.0", "+100", "0100", "0x64", "64H", "６４ｈ"]
)
def test_a_whole_number_is_read_as_typed(text):
    assert typed.whole({"n": text}, "n", range(256)) == 100


@pytest.mark.parametrize("text", ["", "1.5", "-1", "256", "1 0", "1e2", "nan", "ten", "1_0"])
def test_anything_else_is_no_whole_number(text):
    assert refusal(typed.whole, {"n": text}, "n", range(256)) == {"n": "out_of_range"}


@pytest.mark.parametrize(
    ("text", "ratio"),
    [
        (" ", None),
        ("63", 63),
        ("10000/100", 100),
        ("10,500 / 100", 105),
        ("１００００／１００", 100),
        ("10kV/100V", 100),
        ("6.3 KV ： 100 V", 63),
        ("10/0.1kV", 100),
        ("10kV/100", 100),
        ("10千伏/100伏", 100),
        ("400V/100V", 4),
        ("(10000/√3)/(100/√3)", 100),
        ("10/√3kV/0.1/√3kV", 100),
        ("10000/√3/100", 57.735027),
    ],
)
def test_a_ratio_is_read_as_on_a_nameplate(text, ratio):
    assert typed.ratio({"r": text}, "r") == ratio


@pytest.mark.parametrize(
    "text", ["0", "-5", "100/0", "100/10000", "10kV", "1/2/3", "inf", "nan", "99999", "6,3/0,1"]
)
def test_a_doubtful_ratio_is_refused(text):
    assert refusal(typed.ratio, {"r": text}, "r") == {"r": "bad_ratio"}


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (" ／dev／ttyUSB０ ", "/dev/ttyUSB0"),
        (
            "/dev/serial/by-path/pci-0000:00:14.0-port0",
            "/dev/serial/by-path/pci-0000:00:14.0-port0",
        ),
        ("192.0.2.7：23", "socket://192.0.2.7:23"),
        ("RFC2217：//[2001:DB8::1]:23?timeout=2", "rfc2217://[2001:db8::1]:23?timeout=2"),
        ("esphome://proxy.example/0?key=Ab", "esphome://proxy.example/0?key=Ab"),
    ],
)
def test_a_port_is_read_as_typed(text, name):
    assert typed.port_name({"device": text}, "device") == name


@pytest.mark.parametrize(("text", "error"), [(" ", "required"), ("socket://192.0.2.7", "bad_port")])
def test_a_bad_port_is_refused(text, error):
    assert refusal(typed.port_name, {"device": text}, "device") == {"device": error}


@pytest.mark.parametrize(
    ("text", "unit", "number"),
    [
        (" １０１。９ Ｖ", "V", 101.9),
        ("101,9伏", "V", 101.9),
        ("10,500", "V", 10500),
        ("10,500 kV", "V", 10500),
        ("49，980hz", "Hz", 49.98),
        ("1,500 rpm", "r/min", 1500),
        ("9,600", "bit/s", 9600),
        ("２", "", 2),
        ("0.11 s", "ms", 110),
        ("−2.5％", "%", -2.5),
        ("----", "Hz", None),
        ("", "Hz", None),
    ],
)
def test_a_quantity_is_read_as_typed(text, unit, number):
    assert typed.quantity({"it": text}, "it", unit) == number


@pytest.mark.parametrize("text", ["50 V", "nan", "1e3", "4.9.9", "Hz"])
def test_a_bad_quantity_is_refused(text):
    assert refusal(typed.quantity, {"it": text}, "it", "Hz") == {"it": "bad_quantity"}
    assert refusal(typed.quantity, {"it": text}, "it", "") == {"it": "bad_number"}


def test_a_name_keeps_its_punctuation():
    assert typed.name({"name": "\u3000１号机（左岸）\n <b> \x00"}, "name") == "１号机（左岸） <b>"


@given(st.text("0123456789.:/[]%kvV√3() ,ｘ。-+?#h\x00\u200bé网"))
def test_any_text_gives_a_value_or_a_refusal(text):
    form = {"host": text, "port": text}
    for read, kind in (
        (lambda: typed.host_and_port(form), tuple),
        (lambda: typed.port_name(form, "host"), str),
        (lambda: typed.ratio(form, "host"), float | None),
        (lambda: typed.quantity(form, "host", "V"), float | None),
        (lambda: typed.whole(form, "host", range(9)), int),
    ):
        try:
            value = read()
        except FormError:
            continue
        assert isinstance(value, kind)
