//! MDP 3.0 messages. An instrument is a future whose symbol is `F` and its id, and each level has the size 1.

pub const NEW: u8 = 0;
pub const DELETE_THRU: u8 = 3;
pub const DELETE_FROM: u8 = 4;
pub const OVERLAY: u8 = 5;

fn block(len: usize, fields: &[(usize, &[u8])]) -> Vec<u8> {
    let mut block = vec![0; len];
    fields.iter().for_each(|(at, bytes)| block[*at..][..bytes.len()].copy_from_slice(bytes));
    block
}

fn group(len: u8, rows: &[Vec<u8>]) -> Vec<u8> {
    [vec![len, 0, rows.len() as u8], rows.concat()].concat()
}

fn message(template: u16, root: &[u8], groups: &[u8]) -> Vec<u8> {
    let header = [(10 + root.len() + groups.len()) as u16, root.len() as u16, template, 1, 13];
    [header.map(u16::to_le_bytes).as_flattened(), root, groups].concat()
}

fn price(whole: i64) -> [u8; 8] {
    (whole * 1_000_000_000).to_le_bytes()
}

pub fn heartbeat() -> Vec<u8> {
    message(12, &[], &[])
}

pub fn channel_reset() -> Vec<u8> {
    message(4, &block(9, &[(8, &[0x80])]), &group(2, &[vec![0; 2]]))
}

/// With a depth of 3. Among increments, it has no `total`.
pub fn definition(id: u8, total: Option<u32>) -> Vec<u8> {
    let (total, symbol) = (total.unwrap_or(u32::MAX).to_le_bytes(), format!("F{id}"));
    let root = block(224, &[(1, &total), (5, b"A"), (14, &[17]), (23, b"G"), (35, symbol.as_bytes()), (55, &[id])]);
    let depths = group(4, &[b"GBX\x03".into(), b"GBI\x02".into()]);
    message(54, &root, &[group(9, &[]), depths, group(4, &[]), group(5, &[])].concat())
}

fn snapshot_of_rows(id: u8, rpt_seq: u8, last_packet: u32, total: u8, rows: &[Vec<u8>]) -> Vec<u8> {
    let root = block(59, &[(0, &last_packet.to_le_bytes()), (4, &[total]), (8, &[id]), (12, &[rpt_seq]), (34, &[17])]);
    message(52, &root, &group(22, rows))
}

pub fn snapshot(id: u8, rpt_seq: u8, last_packet: u32, total: u8, bids: &[i64]) -> Vec<u8> {
    let row = |(bid, level): (&i64, u8)| block(22, &[(0, &price(*bid)), (8, &[1]), (16, &[level]), (21, b"0")]);
    snapshot_of_rows(id, rpt_seq, last_packet, total, &Vec::from_iter(bids.iter().zip(1..).map(row)))
}

/// Of an instrument with no levels, and this high.
pub fn snapshot_of_high(id: u8, rpt_seq: u8, last_packet: u32, high: i64) -> Vec<u8> {
    snapshot_of_rows(id, rpt_seq, last_packet, 1, &[block(22, &[(0, &price(high)), (21, b"7")])])
}

pub fn statistics_reset(id: u8) -> Vec<u8> {
    message(30, &block(30, &[(20, &[id]), (26, &[0x80, 17]), (29, &[4])]), &[])
}

pub fn tcp_snapshot(id: u8, bid: i64) -> Vec<u8> {
    let row = block(23, &[(0, &price(bid)), (8, &[1]), (20, &[1]), (22, b"0")]);
    message(68, &block(37, &[(8, &[0x80]), (9, &[id])]), &group(23, &[row]))
}

pub fn clients_heartbeat() -> Vec<u8> {
    block(10, &[(0, &[10]), (4, &[210]), (6, &[2])])
}

pub struct Entry {
    pub id: u8,
    pub rpt_seq: u8,
    pub kind: u8,
    pub action: u8,
    pub level: u8,
    pub price: i64,
    pub ends_event: bool,
}

impl Entry {
    pub fn best_bid(id: u8, rpt_seq: u8, price: i64) -> Self {
        Self { id, rpt_seq, kind: b'0', action: NEW, level: 1, price, ends_event: true }
    }

    pub fn message(&self) -> Vec<u8> {
        let (at, how) = (price(self.price), [self.level, self.action, self.kind]);
        let row = block(32, &[(0, &at), (8, &[1]), (12, &[self.id]), (16, &[self.rpt_seq]), (24, &how)]);
        let root = block(11, &[(8, &[if self.ends_event { 0x94 } else { 0 }])]);
        message(46, &root, &[group(32, &[row]), block(8, &[(0, &[24])])].concat())
    }
}

/// A whole event.
pub fn bid(id: u8, rpt_seq: u8, price: i64) -> Vec<u8> {
    Entry::best_bid(id, rpt_seq, price).message()
}
