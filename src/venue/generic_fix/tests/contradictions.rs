//! Each guess, the evidence that ends it, and the key that settles it.

use super::{assert_book, play, session};
use crate::internals::Rig;

const TWO: &str = "W 262=1|55=A|268=3|269=0|270=5|271=1|269=0|270=3|271=1|269=1|270=8|271=1|";
const BY_ID: &str = "W 262=1|55=A|268=3|269=0|278=a|270=5|271=1|269=0|278=b|270=3|271=1|269=1|278=c|270=8|271=1|";
const BY_POSITION: &str = "W 55=A|268=3|269=0|290=1|270=5|271=1|269=0|290=2|270=3|271=1|269=0|290=3|270=2|271=1|";
const TOP: &str = "W 55=A|268=1|269=0|270=5|271=1|";

/// With `keys` alone the book ends stale and the log names `key`. With that set too, it ends as `settled`.
#[track_caller]
fn assert_settles(keys: &str, messages: &[&str], key: &str, settled: &str) {
    let mut rig = session(&format!("symbols = ['A']\n{keys}")).0;
    assert!(play(&mut rig, messages)[0].starts_with("bad_message"), "{:?}", rig.states());
    let detail = &rig.pipeline.feed_ref().status().detail;
    assert!(detail.contains(&format!("`{}", key.split(' ').next().unwrap())), "{detail}");
    assert_book(&format!("{keys}\n{key}"), messages, settled);
}

fn two_books(keys: &str) -> Rig {
    let mut rig = session(&format!("symbols = ['A', 'B']\n{keys}")).0;
    play(&mut rig, &[BY_ID, "W 262=2|55=B|48=2|268=1|269=0|278=z|270=50|"]);
    rig
}

#[test]
fn a_failed_guess_names_the_key_that_settles_it() {
    let (same, x) = ("live [5 x 1, 3 x 1]", |entries: &str| format!("X 262=1|268=1|{entries}|"));
    assert_settles("", &[TWO, &x("279=2|269=0|270=4")], "loose_deletes = true", same);
    assert_settles("", &[TWO, &x("279=1|269=0|270=4|271=0")], "loose_deletes = true", same);
    assert_settles("", &[BY_ID, &x("279=2|278=a|270=3")], "loose_deletes = true", "live [3 x 1]");
    assert_settles("", &[TWO, &x("279=0|269=1|270=4|271=1")], "may_cross = true", same);
    assert_settles("", &[TWO, "S 55=A|132=4|"], "skip_messages = ['S']", same);
    assert_settles("", &[TOP, &x("279=1|269=0|270=4|271=2")], "depth = 1", "live [4 x 2]");
    assert_settles("", &[TWO, &x("279=0|269=0|278=n|270=5|271=2")], "keyed_by = 'id'", "live [5 x 3, 3 x 1]");
    assert_settles("", &[BY_ID, &x("279=1|269=0|278=n|270=5|271=2")], "keyed_by = 'price'", "live [5 x 2, 3 x 1]");

    let shifted = x("279=2|269=0|290=1|270=5|279=1|269=0|290=2|270=3|271=7");
    assert_settles("", &[BY_POSITION, &shifted], "positions = 'before-message'", "live [3 x 7, 2 x 1]");
    let out_of_order = x("279=2|269=0|290=1|279=0|269=0|270=4|271=1|290=2|279=2|269=0|290=2");
    assert_settles("", &[BY_POSITION, &out_of_order], "positions = 'before-message'", "live [4 x 1, 2 x 1]");
    assert_book("positions = 'running'", &[BY_POSITION, &shifted], "bad_message [3 x 8]");

    let pushed = [BY_ID, &x("279=0|269=0|278=n|270=6|271=1"), &x("279=2|278=n")];
    assert_settles("depth = 2", &pushed, "drops_pushed_out = true", "live [5 x 1]");
    assert_book("depth = 2\ndrops_pushed_out = false", &pushed, same);
}

#[test]
fn a_level_beyond_the_depth_is_doubt_only_where_levels_may_be_missing() {
    let beyond = "X 262=1|268=1|279=0|269=0|270=1|271=1|";
    assert_book("depth = 2", &[TWO, beyond], "bad_message [5 x 1, 3 x 1]");
    let fill = "X 262=1|268=1|279=0|269=0|270=3|271=1|";
    assert_book("depth = 2", &[TOP, fill, beyond, "X 262=1|268=1|279=2|269=0|270=5|"], "live [3 x 1, 1 x 1]");
}

#[test]
fn keying_is_detected_afresh_at_each_snapshot() {
    let messages = [BY_ID, "X 262=1|268=1|279=2|278=a|", BY_POSITION, "X 262=1|268=1|279=2|269=0|290=2|"];
    assert_book("", &messages, "live [5 x 1, 2 x 1]");
    let later = ["X 262=1|268=1|279=0|269=0|270=4|271=1|", "X 262=1|268=1|279=2|269=0|290=3|"];
    assert_book("", &[BY_POSITION, later[0], later[1]], "live [5 x 1, 4 x 1, 2 x 1]");
    let labelled = "X 262=1|268=2|279=1|269=0|278=p|270=5|271=2|279=1|269=0|278=q|270=5|271=3|";
    assert_book("", &[TWO, labelled], "live [5 x 3, 3 x 1]");
}

#[test]
fn a_change_keeps_the_indicative_flag_unless_the_venue_resets_it() {
    let messages = ["W 55=A|268=1|269=0|270=5|271=1|1070=0|", "X 262=1|268=1|279=1|269=0|270=5|271=2|"];
    assert_book("", &messages, "live [5 x 2 indicative]");
    assert_book("change_resets_condition = true", &messages, "live [5 x 2]");
}

#[test]
fn a_total_out_of_range_is_capped_until_it_fits_again() {
    let snapshot = "W 55=A|268=2|269=0|278=a|270=5|271=100000000000|269=0|278=b|270=5|271=100000000000|";
    assert_book("", &[snapshot], "live [5 x 184467440737 plus]");
    assert_book("", &[snapshot, "X 262=1|268=1|279=2|278=a|"], "live [5 x 100000000000]");
    assert_book("size_multiplier = 10", &[snapshot], "live [5 x 184467440737 plus]");
    assert_book("", &["W 55=A|268=1|269=0|270=5|271=-1|"], "bad_message []");
}

#[test]
fn names_that_disagree_cost_both_books() {
    for (message, key) in [
        ("X 262=1|268=1|279=1|55=B|278=z|270=51|", "ignore_request_ids = true"),
        ("X 268=2|279=1|55=A|278=a|270=5|279=1|278=z|270=51|", "find_by_id = true"),
    ] {
        assert!(play(&mut two_books(""), &[message]).iter().all(|book| book.starts_with("bad_message")), "{message}");
        assert_eq!(play(&mut two_books(key), &[message]), ["live [5 x 1, 3 x 1]", "live [51]"]);
    }
    for message in
        ["X 268=1|279=1|55=A|48=2|278=z|270=51|", "X 55=A|268=1|279=1|55=B|278=z|270=51|", "W 262=1|55=B|268=0|"]
    {
        assert!(play(&mut two_books(""), &[message]).iter().all(|book| book.starts_with("bad_message")), "{message}");
    }
    let stranger = "W 262=1|55=C|268=1|269=0|270=70|";
    assert_eq!(play(&mut two_books(""), &[stranger]), ["bad_message [5 x 1, 3 x 1]", "live [50]"]);
}

#[test]
fn each_entry_may_have_its_own_request() {
    let message = "X 268=2|279=0|262=1|269=0|278=n|270=4|279=0|262=2|269=0|278=n|270=40|";
    assert_eq!(play(&mut two_books(""), &[message]), ["live [5 x 1, 4, 3 x 1]", "live [50, 40]"]);
}

#[test]
fn maturities_of_one_symbol_keep_apart() {
    let symbol =
        |name, month| format!("{{ symbol = '{name}', venue_symbol = 'ES', instrument_tags = {{ 200 = {month} }} }}");
    let (mut rig, sent) = session(&format!("symbols = [{}, {}]", symbol("MAR", 202603), symbol("JUN", 202606)));
    assert!(sent.contains("|55=ES|200=202606|"), "{sent}");
    let messages = [
        "W 55=ES|200=202606|268=1|269=0|270=6|",
        "W 55=ES|200=202603|268=1|269=0|270=3|",
        "X 268=3|279=0|269=0|55=ES|200=202603|270=2|279=0|269=0|200=202606|270=5|279=0|269=0|200=202609|270=9|",
    ];
    assert_eq!(play(&mut rig, &messages), ["live [3, 2]", "live [6, 5]"]);
    assert_book("", &["W 262=1|55=A|63=0|268=0|", "W 262=1|55=A|63=M1|268=1|269=0|270=9|"], "bad_message []");
    let roll = ["W 262=1|55=A|64=20260306|268=0|", "W 262=1|55=A|64=20260309|268=1|269=0|270=9|"];
    assert_book("", &roll, "live [9]");
    assert_book("", &[roll[1], roll[0]], "bad_message [9]");
}

#[test]
fn a_snapshot_of_a_trade_empties_the_book_only_where_trades_come_with_quotes() {
    let (trade, mixed) = ("W 55=A|268=1|269=2|270=6|", "W 55=A|268=2|269=0|270=5|271=1|269=2|270=7|");
    assert_book("", &[TOP, trade], "live [5 x 1] {Last: 6}");
    assert_book("", &[mixed, trade], "live [] {Last: 6}");
    assert_book("trade_snapshots = 'alone'", &[mixed, trade], "live [5 x 1] {Last: 6}");
    assert_book("trade_snapshots = 'with-quotes'", &[TOP, trade], "live [] {Last: 6}");
    assert_book("", &[TOP, "X 262=1|268=1|279=9|269=0|", trade], "bad_message [5 x 1] {Last: 6}");
}

#[test]
fn trades_may_have_a_request_of_their_own() {
    let (mut rig, sent) = session("symbols = ['A']\nentry_types = ['bid', 'offer', 'trade']\ntrade_request = true");
    assert!(sent.contains("|262=1|263=1|264=0|265=1|267=2|") && sent.contains("|262=2|263=1|264=0|265=1|267=1|269=2|"));
    assert_eq!(play(&mut rig, &["W 262=2|268=1|269=2|270=6|"]), ["no_snapshot [] {Last: 6}"]);
    assert_eq!(play(&mut rig, &[TWO, "W 262=2|268=0|", "Y 262=2|"]), ["live [5 x 1, 3 x 1] {Last: 6}"]);
}

#[test]
fn a_halt_closes_the_book_and_a_resume_opens_it() {
    let change = "X 262=1|268=1|279=0|269=0|270=6|";
    for (halt, resume) in [("f 55=A|326=2|", "f 55=A|326=17|"), ("h 336=1|340=3|", "h 336=1|340=2|")] {
        assert_book("", &[halt], "market_closed []");
        assert_book("", &[halt, TOP, change], "market_closed [6, 5 x 1]");
        assert_book("", &[TOP, halt, change, resume], "live [6, 5 x 1]");
    }
    assert_book("", &[TOP, "h 336=day|340=2|", "h 336=night|340=3|", "f 55=B|326=2|"], "live [5 x 1]");
}

#[test]
fn an_update_in_parts_shows_when_it_is_whole_or_else_goes_stale() {
    let (first, last) = ("X 262=1|893=N|268=1|279=0|269=0|270=6|", "X 262=1|893=Y|268=1|279=2|269=0|270=5|");
    assert_book("", &[TOP, first], "live [5 x 1]");
    assert_book("", &[TOP, first, last], "live [6]");
    let part = "W 55=A|893=N|268=1|269=0|270=7|";
    assert_book("", &[TOP, part], "live [5 x 1]");
    assert_book("", &[TOP, part, last, "W 55=A|893=Y|268=0|"], "bad_message [7]");
    for unfinished in [first, part] {
        let mut rig = session("symbols = ['A']").0;
        play(&mut rig, &[TOP, unfinished]);
        super::wait(&mut rig, 1100);
        assert_eq!(rig.states(), ["A depth gap"]);
    }
}
