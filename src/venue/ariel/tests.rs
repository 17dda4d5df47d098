use super::markets::{parse_time, typed_symbol};
use crate::internals::Rig;
use crate::model::{State, View};
use crate::session::Retry;
use crate::settings::Secret;
use crate::sim::Options;

fn rig(symbols: &str) -> Rig {
    Rig::new("ariel", &Options::default(), &format!("symbols = {symbols}"))
}

fn say(rig: &mut Rig, line: &str) {
    rig.stage.out.messages += 1;
    rig.deliver(format!("{}\t{}\n", rig.stage.out.messages, line.replace('|', "\t")).as_bytes());
}

#[test]
fn names_become_symbols() {
    let typed = ["eurusd", "EUR-USD:cfd", "Silver", "Wall St:EFP-IMM", "xau/xag"];
    assert_eq!(typed.map(typed_symbol), ["EUR/USD", "EUR/USD:CFD", "Silver", "Wall St:EFP-IMM", "XAU/XAG"]);
}

#[test]
fn times_are_day_first() {
    assert_eq!(parse_time(b"02/03/26 08:00:01"), Some(1_772_438_401_000_000_000));
    assert_eq!(parse_time(b"2/3/2026 8:00"), Some(1_772_438_400_000_000_000));
    assert_eq!(
        ["08:00:01", "02/13/26 08:00", "02/03/26 08:00:xx", ""].map(|text| parse_time(text.as_bytes())),
        [None; 4]
    );
}

#[test]
fn market_states_empty_prices_and_odd_fields() {
    let mut rig = rig("['GOLD:CFD']");
    for (fields, state, shown) in [
        ("1.5|1.6|2|1|1|noon", State::Live, "[1.5] [1.6] {High: 2, Low: 1}"),
        ("| 1.6|x||3|", State::Live, "[] [1.6 indicative] {}"),
        ("1.5|1.6|||0|", State::Closed, "[1.5 indicative] [1.6 indicative] {}"),
        ("1,5|1.6|||1|", State::Stale, "[1.5 indicative] [1.6 indicative] {}"),
        ("1.4|1.7|||1|", State::Live, "[1.4] [1.7] {}"),
        ("1.5|1.6|||7|", State::Stale, "[1.4] [1.7] {}"),
    ] {
        say(&mut rig, &format!("PRICE|1|77|Gold|{fields}"));
        let book = &rig.books()[0];
        assert_eq!(
            (book.state(), format!("{:?} {:?} {:?}", book.bids(), book.asks(), book.marks()).as_str()),
            (state, shown)
        );
    }
}

#[test]
fn two_markets_of_one_name_stay_apart() {
    let mut rig = rig("'*'");
    say(&mut rig, "PRICE|0|900|EURUSD|9|10|||1|");
    assert_eq!(rig.books().last().unwrap().symbol(), "EUR/USD#900");
    rig.assert_true(&mut rig.subscriber());
}

#[test]
fn a_missing_page_costs_only_its_books() {
    let mut rig = rig("['EUR/USD', 'EUR/USD:EFP-IMM']");
    assert_eq!(rig.states(), ["EUR/USD depth live", "EUR/USD:EFP-IMM depth rejected"]);
    assert!(rig.reference("EUR/USD:EFP-IMM").rejection(View::Depth).unwrap().contains("1003 (no such page)"));
    say(&mut rig, "TIME|02/03/26 08:00:01");
    assert_eq!(rig.reference("").get("server_time"), Some("02/03/26 08:00:01"));
}

#[test]
fn a_refused_login_stops_the_feed() {
    let rig =
        Rig::new("ariel", &Options { password: Some(Secret::new("other")), ..Options::default() }, "symbols = '*'");
    assert_eq!(
        (rig.faults[0].retry, rig.faults[0].detail.as_str()),
        (Retry::Never, "the venue refused the login: Login details are incorrect")
    );
}

#[test]
fn a_number_that_takes_another_markets_name_costs_both_books() {
    let mut rig = rig("['GOLD:CFD', 'SILVER:CFD']");
    for market in ["77|Gold", "78|Silver", "77|Silver"] {
        say(&mut rig, &format!("PRICE|1|{market}|9|10|||1|"));
    }
    assert_eq!(Vec::from_iter(rig.books().iter().map(|book| book.state())), [State::Closed, State::Stale]);
}
