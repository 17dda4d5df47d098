//! Drawing habits that one venue could have together.

use std::collections::BTreeSet;

use fastrand::Rng;

use crate::habit::Habit::{self, *};

/// (habit, percent of the venues that can have it, it needs one of these, it rules out all of these)
///
/// Each row refers only to habits that are drawn before it.
const OPTIONAL: &[(Habit, u8, &[Habit], &[Habit])] = &[
    (SnapshotsOnly, 10, &[], &[IdsOnlyInIncrements]),
    (IncrementsOnly, 8, &[], &[SnapshotsOnly, IdsOnlyInIncrements]),
    (LimitedDepth, 40, &[], &[TopOfBook]),
    (DropsPushedOut, 50, &[LimitedDepth], &[SnapshotsOnly]),
    (QuoteEntryIds, 30, &[ById], &[]),
    (IdsRepeatAcrossBooks, 40, &[ById], &[]),
    (IdsRepeatAcrossSides, 40, &[IdsRepeatAcrossBooks], &[]),
    (RenamesIds, 25, &[ById], &[]),
    (BareDeletes, 50, &[ById, ByPosition, TopOfBook], &[SnapshotsOnly]),
    (SparseChanges, 30, &[ById], &[SnapshotsOnly]),
    (LateIdsMove, 50, &[IdsOnlyInIncrements], &[DropsPushedOut]),
    (PositionsIn290, 50, &[ByPosition], &[]),
    (PositionsFromBeforeMessage, 35, &[ByPosition], &[SnapshotsOnly]),
    (NewWithoutPosition, 35, &[ByPosition], &[SnapshotsOnly]),
    (ZeroSizeDeletes, 30, &[ByPrice], &[SnapshotsOnly]),
    (ChangeAdds, 35, &[ByPrice, TopOfBook], &[SnapshotsOnly]),
    (NewReplaces, 20, &[ById, ByPrice, TopOfBook], &[SnapshotsOnly, ChangeAdds, RenamesIds, SparseChanges]),
    (DeletesBeyondTheBook, 30, &[ByPrice], &[SnapshotsOnly]),
    (DeletesUnknownPrices, 15, &[ByPrice], &[SnapshotsOnly]),
    (ZeroDeletePrices, 15, &[ById, ByPosition], &[SnapshotsOnly, BareDeletes]),
    (MeaninglessDeletePrices, 15, &[ById, ByPosition], &[SnapshotsOnly, BareDeletes, ZeroDeletePrices]),
    (DeletesReplacedTop, 40, &[TopOfBook], &[SnapshotsOnly, BareDeletes, ChangeAdds]),
    (NamesInEntries, 60, &[], &[SnapshotsOnly]),
    (NamesCarryOver, 50, &[NamesInEntries], &[]),
    (SeveralInstruments, 50, &[NamesInEntries], &[]),
    (EchoesRequestId, 60, &[], &[NamedByRequestId, SeveralInstruments]),
    (WrongRequestIds, 10, &[NamesInEntries], &[NamedByRequestId, EchoesRequestId]),
    (NamelessDeletes, 60, &[NamesInEntries], NEED_NAMED_DELETES),
    (IncrementsInParts, 20, &[], &[SnapshotsOnly, PositionsFromBeforeMessage]),
    (SnapshotsInParts, 20, &[], &[]),
    (UnsortedSnapshots, 30, &[], &[ByPosition]),
    (TradesInIncrements, 20, &[], &[SnapshotsOnly]),
    (TradesInOwnSnapshots, 15, &[], &[TradesInIncrements, IncrementsOnly]),
    (TradesMixedIntoSnapshots, 20, &[], &[TradesInIncrements, TradesInOwnSnapshots, IncrementsOnly]),
    (TradesOnSecondRequest, 20, &[], &[TradesInIncrements, TradesInOwnSnapshots, TradesMixedIntoSnapshots]),
    (IndicativeBy276, 20, &[], &[]),
    (IndicativeBy1070, 15, &[], &[IndicativeBy276]),
    (ChangeResetsCondition, 40, &[IndicativeBy276, IndicativeBy1070], &[SnapshotsOnly]),
    (Crosses, 12, &[], &[]),
    (ThinMarket, 25, &[], &[]),
    (HugeSizes, 12, &[], &[]),
    (HaltsInstruments, 12, &[], &[]),
    (HaltsSession, 12, &[], &[HaltsInstruments]),
    (QuotesBesideTheBook, 6, &[], &[]),
    (QuotesMoveTheBook, 3, &[], &[QuotesBesideTheBook]),
    (HangsUp, 15, &[], &[]),
];
const NEED_NAMED_DELETES: &[Habit] =
    &[ByPosition, ByPrice, TopOfBook, IdsOnlyInIncrements, IdsRepeatAcrossBooks, WrongRequestIds];

#[derive(Clone, Debug)]
pub struct Habits {
    pub all: BTreeSet<Habit>,
    /// Levels a side that the venue shows, whatever it is asked for.
    pub depth: Option<usize>,
}

impl Habits {
    pub fn draw(rng: &mut Rng) -> Self {
        let mut one_of = |habits: &[Habit]| habits[rng.usize(..habits.len())];
        let all = BTreeSet::from([
            one_of(&[ById, ById, ById, ByPosition, ByPosition, ByPrice, ByPrice, TopOfBook, IdsOnlyInIncrements]),
            one_of(&[NamedBySymbol, NamedBySymbol, NamedBySecurityId, NamedByRequestId]),
            one_of(&[AuditsExact, AuditsLag, AuditsRunAhead, AuditsRejected]),
        ]);
        let mut habits = Self { all, depth: None };

        for (habit, percent, needs, rules_out) in OPTIONAL {
            let is_possible = (needs.is_empty() || habits.has_any(needs)) && !habits.has_any(rules_out);
            if is_possible && rng.u8(..100) < *percent {
                habits.all.insert(*habit);
            }
        }
        let limit = habits.has(LimitedDepth).then(|| rng.usize(2..=5));
        habits.depth = if habits.has(TopOfBook) { Some(1) } else { limit };
        habits
    }

    /// Every habit that can be left out of a draw.
    pub fn optional() -> impl Iterator<Item = Habit> {
        OPTIONAL.iter().map(|(habit, ..)| *habit)
    }

    pub fn has(&self, habit: Habit) -> bool {
        self.all.contains(&habit)
    }

    pub fn has_any(&self, habits: &[Habit]) -> bool {
        habits.iter().any(|habit| self.has(*habit))
    }

    pub fn has_indicative_prices(&self) -> bool {
        self.has_any(&[IndicativeBy276, IndicativeBy1070])
    }

    /// A depth counts prices. Where it could be taken to count something else, each price has one order.
    pub fn orders_share_prices(&self) -> bool {
        let depth_is_ambiguous = self.has(DropsPushedOut) || (self.has(LimitedDepth) && self.has_indicative_prices());
        self.has(ById) && !depth_is_ambiguous
    }
}
