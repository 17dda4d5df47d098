use proptest::prelude::*;

use super::*;
use crate::wire::scan::Scanner;
use crate::wire::{Buffer, fix};

const FLAG: Column = Column::OWN[0];
static LAYOUT: Layout = Layout::new(&[(9001, FLAG), (9002, Column::OWN[1])], Column::Symbol.bit());
const NAMES: [&[u8]; 2] = [b"GOLD\x0148=7\x01", b"SILVER-FUTURE\x0148=123456\x01"];

/// Describes all that it is given, in the same words by either path.
#[derive(Default)]
struct Describer {
    lines: Vec<String>,
    matched: usize,
}

impl<'a> Visitor<'a> for Describer {
    const LAYOUT: &'static Layout = &LAYOUT;
    type Error = BadField;

    fn head(&mut self, row: &Row, bytes: Input<'a>) -> Result<(), BadField> {
        self.lines.push(format!("head {}", row.code(FLAG, bytes)));
        Ok(())
    }

    fn row(&mut self, row: &Row, bytes: Input<'a>) -> Result<(), BadField> {
        let text = |column| row.value(column, bytes).map_or(&[][..], Input::bytes);
        let name = [text(Column::Symbol), b"\x0148=", text(Column::SecurityId), b"\x01"].concat();
        let codes = [Column::Action, Column::Kind, Column::Condition].map(|column| row.code(column, bytes));
        self.lines.push(format!("{:?}", (name, codes, row.price(bytes, &mut 0), row.size(bytes, &mut 0))));
        Ok(())
    }
}

impl UsualVisitor<'_> for Describer {
    const SHAPE: Shape = Shape { head: b"9001=?|268=", opening: b"279=a|269=t|55=", shortest_name: 10 };

    fn usual_head(&mut self, digit: u8) {
        self.lines.push(format!("head {digit}"));
    }

    fn usual_entry(&mut self, name: &[u8], Usual { action, kind, price, size }: Usual) -> bool {
        let (price, size) = (Some(Ok::<_, ParseError>(price)), Some(Ok::<_, ParseError>((size, false))));
        if NAMES.contains(&name) {
            self.lines.push(format!("{:?}", (name, [action, kind, 0], price, size)));
            self.matched += 1;
        }
        NAMES.contains(&name)
    }
}

/// Returns how many entries were matched whole.
fn compare_paths(body: &str) -> usize {
    let (buffer, mut scanner) = (Buffer::holding(&fix::seal("FIX.4.4", body)), Scanner::default());
    let fields = fix::frame(buffer.input(), &mut scanner).unwrap().unwrap().body;
    let (mut plain, mut fast) = (Describer::default(), Describer::default());
    let (expected, result) = (visit(fields, &mut plain), FastPath::detect().visit(fields, &mut fast));
    assert_eq!(result, expected, "{body}");
    // A row ends at the next one's first field, so the plain path may meet a bad field an entry sooner.
    assert!(result.is_err() || fast.lines == plain.lines, "{body}");
    fast.matched
}

#[test]
fn matching_goes_on_after_an_odd_head_or_entry() {
    let usual = "279=0|269=1|55=GOLD|48=7|270=1.5|271=100|";
    let matched = compare_paths(&format!("9002=1|268=3|{usual}279=0|269=2|55=GOLD|{usual}"));
    assert_eq!(matched, if crate::wire::avx2::Avx2::detect().is_some() { 2 } else { 0 });
}

const ENTRY: &str = "279=[012]\\|269=[01x]\\|55=(GOLD\\|48=[778]|SILVER-FUTURE\\|48=123456)\
    \\|270=[0-9]{1,4}\\.[0-9]{1,9}\\|271=[0-9]{1,10}\\|(||||276=B\\||64=1\\|)";

proptest! {
    #![proptest_config(crate::testing::seeded(3000))]

    #[test]
    fn the_fast_path_reads_what_the_plain_one_does(
        head in "(9001=[01]|9001=[01]|9002=1)\\|268=3\\|(||||64=1\\|)",
        entries in prop::collection::vec(ENTRY, 0..6),
        damage in prop::collection::vec((any::<prop::sample::Index>(), "[|=0-9.B]?"), 0..3),
    ) {
        let mut body = head + &entries.concat();
        for (at, text) in damage {
            let at = at.index(body.len() - 1);
            body.replace_range(at..at + 1, &text);
        }
        compare_paths(&body);
    }
}
