use crate::internals::Rig;
use crate::model::{Counter, Credit, Mark, View};
use crate::session::{Client, Now, Selection};
use crate::sim::Options;

fn rig(keys: &str) -> Rig {
    Rig::new("ebs-ai-xml", &Options::default(), &format!("symbols = ['EUR/USD']\n{keys}"))
}

fn say(rig: &mut Rig, inside: &str) {
    let document = format!("<Ati timestamp='2026-03-02T08:00:01.000Z'>{inside}</Ati>");
    rig.deliver(&[&(document.len() as u32).to_be_bytes(), document.as_bytes()].concat());
}

/// The simulator gives EUR/USD this id at the first login.
fn view(rig: &mut Rig, data: &str) {
    say(rig, &format!("<MarketView instrumentId='1001'>{data}</MarketView>"));
}

fn states(rig: &Rig) -> String {
    rig.states().iter().map(|state| state.rsplit(' ').next().unwrap()).collect::<Vec<_>>().join(" ")
}

#[test]
fn the_login_escapes_its_text_and_carries_parameters() {
    let mut rig = rig("parameters = { LocalPriceDisplay = false }");
    rig.pipeline.client.connect(Now::default());
    assert!(
        rig.take_sent()
            .ends_with(r#"aiProtocolVersion="3.0"><Param name="LocalPriceDisplay" value="false"/></Login></Ati>"#)
    );
    assert_eq!(crate::wire::xml::Escaped("a\"<&'").to_string(), "a&quot;&lt;&amp;&apos;");
}

#[test]
fn the_length_may_be_little_endian() {
    let mut rig = rig("byte_order = 'little'");
    rig.pipeline.client.connect(Now::default());
    let sent = rig.pipeline.feed().out.clone();
    assert_eq!(sent[..4], (sent.len() as u32 - 4).to_le_bytes());
    say(&mut rig, "<LoginOk/>");
    assert!(rig.pipeline.feed().fault().unwrap().detail.contains("byte_order"));
}

#[test]
fn only_the_login_response_may_exceed_the_guides_limit() {
    let mut rig =
        Rig::new("ebs-ai-xml", &Options { instruments: 500, ..Options::default() }, "symbols = '*'\nviews = 'depth'");
    assert_eq!(rig.books().iter().filter(|book| book.is_live()).count(), 500);
    rig.deliver(&16_385u32.to_be_bytes());
    assert!(rig.books().iter().all(|book| !book.is_live()));
}

#[test]
fn no_data_lasts_until_its_slot_is_given_again() {
    let mut rig = rig("");
    view(&mut rig, "<Data name='DeableOutsideBid' status='NoData'/>");
    assert_eq!(states(&rig), "live outage live");
    view(&mut rig, "<Data name='DealableOutsideOffer' price='2'/>");
    assert_eq!(states(&rig), "live outage live");
    view(&mut rig, "<Data name='DealableOutsideBid' price=' 1&#46;5 ' size='3' plus='1'/>");
    assert_eq!(format!("{} {:?}", states(&rig), rig.books()[1].bids()), "live live live [1.5 x 3 plus]");
}

#[test]
fn a_bad_price_costs_its_book_and_asks_for_a_snapshot() {
    let mut rig = rig("");
    view(&mut rig, "<Data name='DealableRegularBid' price='1,5'/>");
    assert_eq!(states(&rig), "live live bad_message");
    rig.pass(2);
    rig.assert_true(&mut rig.subscriber());
}

#[test]
fn an_update_that_was_on_its_way_is_not_taken_for_the_snapshot() {
    let mut rig = rig("");
    say(&mut rig, "<SessionEvent type='EBSdown'/>");
    say(&mut rig, "<SessionEvent type='EBSup'/>");
    view(&mut rig, "<Data name='DealableBestBid' price='1' size='1'/>");
    assert_eq!(states(&rig), "outage outage outage");
    rig.settle();
    rig.assert_true(&mut rig.subscriber());
}

#[test]
fn failed_and_unlisted_subscriptions_say_why() {
    let mut rig = rig("");
    say(&mut rig, "<SubscribeFail instrumentId='1001' msgId='ATI117002' msg='Market View is Disabled'/>");
    assert_eq!(rig.reference("EUR/USD").rejection(View::Amount), Some("ATI117002 Market View is Disabled"));
    rig.pipeline.client.select(&Selection::of(&["USD/KRW:1M", "EUR/XXX"]));
    rig.run(50);
    assert_eq!(states(&rig), "unsubscribed unsubscribed unsubscribed rejected rejected rejected live live live");
    assert_eq!(rig.stage.truth().len(), 3);
}

#[test]
fn session_events_reach_status_and_reference_data() {
    let mut rig = rig("");
    for (kind, credit) in
        [("CreditExh", Credit::Exhausted), ("CreditAvl", Credit::Available), ("CreditOut", Credit::Exhausted)]
    {
        say(&mut rig, &format!("<SessionEvent type='{kind}'/>"));
        assert_eq!(rig.subscriber().feeds()[0].credit, Some(credit));
    }
    say(&mut rig, "<SessionEvent type='ValueDate' instrumentId='1001' valueDate='2026-03-05'/>");
    say(&mut rig, "<SessionEvent type='TradeDate' tradeDate='2026-03-03'/>");
    assert_eq!(rig.books()[2].value_date(), "2026-03-05".parse().ok());
    assert_eq!(rig.subscriber().feeds()[0].trade_date, "2026-03-03".parse().ok());
    assert_eq!(rig.reference("USD/KRW:1M").value_date(), "2026-04-06".parse().ok());
}

#[test]
fn no_data_on_a_mark_only_clears_it() {
    let mut rig = rig("");
    view(&mut rig, "<Data name='Paid' price='1'/>");
    view(&mut rig, "<Data name='Paid' status='NoData'/><Data name='EbsBestBid' status='NoData'/>");
    assert_eq!(states(&rig), "live live live");
    assert_eq!([Mark::Paid, Mark::VenueBestBid].map(|mark| rig.books()[0].marks().get(mark)), [None; 2]);
}

#[test]
fn a_book_may_cross_and_a_huge_size_is_capped() {
    let mut rig = rig("");
    view(&mut rig, "<Data name='DealableBestBid' price='9' size='99999999999999999999'/>");
    let best = rig.books()[0].bids()[0];
    assert_eq!((states(&rig).as_str(), best.size(), best.is_plus()), ("live live live", Some(crate::Size::CAP), true));
}

#[test]
fn unread_prices_cost_the_books_that_they_may_be_for() {
    let (live, stale) = ("live live live", "bad_message bad_message bad_message");
    for (inside, expected) in [
        ("<MarketUpdate instrumentId='1001'><Data name='DealableBestBid' price='1'/></MarketUpdate>", stale),
        ("<Quote price='1'/>", stale),
        ("<MarketView instrumentId='1001'><Data name='DealableBest' price='1'/></MarketView>", stale),
        ("<MarketView instrumentId='1002'><Data instrumentId='1001' name='Paid' price='1'/></MarketView>", stale),
        ("<MarketView instrumentId='1001'><Data name='Average' price='1'/></MarketView>", live),
        ("<Quote instrumentId='1002' price='1'/>", live),
        ("<Deal dealId='1' instrumentId='1001' price='1'/>", live),
    ] {
        let mut rig = rig("");
        say(&mut rig, inside);
        assert_eq!(states(&rig), expected, "{inside}");
    }
}

const FIXED_DATE: &str = "<LoginOk><Instrument instrumentId='1001' base='USD' local='INR' type='NDF' \
    settlementDate='2026-04-28'/></LoginOk>";

fn rig_of_all() -> Rig {
    Rig::new("ebs-ai-xml", &Options { instruments: 1, ..Options::default() }, "symbols = '*'\nviews = 'depth'")
}

#[test]
fn a_pair_that_the_next_login_lacks_is_closed() {
    let mut rig = rig_of_all();
    say(&mut rig, FIXED_DATE);
    assert_eq!(rig.states(), ["EUR/USD depth unsubscribed", "USD/INR:20260428 depth pending"]);
    say(&mut rig, "<LoginOk><Instrument instrumentId='1001' base='EUR' local='USD'/></LoginOk>");
    view(&mut rig, "<Data name='DealableBestBid' price='1' size='1'/>");
    assert_eq!(states(&rig), "live unsubscribed");
}

#[test]
fn a_fixed_date_that_moves_takes_the_subscription_along() {
    let mut rig = rig_of_all();
    say(&mut rig, FIXED_DATE);
    view(&mut rig, "<Data name='DealableBestBid' price='1' size='1'/>");
    say(&mut rig, "<SessionEvent type='ValueDate' instrumentId='1001' settlementDate='2026-04-29'/>");
    assert_eq!(rig.states()[1..], ["USD/INR:20260428 depth unsubscribed", "USD/INR:20260429 depth pending"]);
}

#[test]
fn a_replay_compares_later_snapshots() {
    let selection = Selection { all: true, wants: Vec::new() };
    let session = super::EbsXml { selection, ..super::EbsXml::new(super::Account::for_replay()) };
    let mut client = Client::replaying(Box::new(session), "ebs", false);
    for best in ["1", "1", "2"] {
        let price = |name| if name == "DealableBestBid" { best } else { "1" };
        let data = super::view::NAMES.map(|name| format!("<Data name='{name}' price='{}'/>", price(name))).concat();
        let document = format!("<Ati><MarketView instrumentId='7'>{data}</MarketView></Ati>");
        let framed = [&(document.len() as u32).to_be_bytes(), document.as_bytes()].concat();
        client.receive(crate::wire::Buffer::holding(&framed).input());
    }
    assert_eq!([Counter::Audits, Counter::AuditMismatches].map(|counter| client.feed.status().count(counter)), [6, 1]);
}
