//! Every habit that we know a FIX venue to have.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Habit {
    // What an increment is keyed by. A venue has one of these.
    ById,
    ByPosition,
    ByPrice,
    TopOfBook,
    IdsOnlyInIncrements,

    SnapshotsOnly,
    IncrementsOnly,
    LimitedDepth,
    /// A level pushed past the depth gets no delete.
    DropsPushedOut,

    /// Snapshots give the id in 299.
    QuoteEntryIds,
    IdsRepeatAcrossBooks,
    IdsRepeatAcrossSides,
    /// A Change has a new id in 278, and the old one in 280.
    RenamesIds,
    /// A Delete has no price, and no side unless the id needs one.
    BareDeletes,
    /// A Change leaves out the side and price if they stay the same.
    SparseChanges,
    /// An id that a New brought may change its price.
    LateIdsMove,

    /// Positions are in 290, not 1023.
    PositionsIn290,
    PositionsFromBeforeMessage,
    NewWithoutPosition,

    ZeroSizeDeletes,
    /// A new level comes as a Change.
    ChangeAdds,
    /// A change comes as a New.
    NewReplaces,
    DeletesBeyondTheBook,
    DeletesUnknownPrices,
    /// A Delete has a price of 0, as filler.
    ZeroDeletePrices,
    /// A Delete has a price that is not its entry's.
    MeaninglessDeletePrices,
    /// The old best price is deleted after the new one has come.
    DeletesReplacedTop,

    // What names the instrument. A venue has one of these.
    NamedBySymbol,
    NamedBySecurityId,
    NamedByRequestId,

    /// An X has its names in the entries, not before them.
    NamesInEntries,
    NamesCarryOver,
    SeveralInstruments,
    /// Each message has 262 beside the name.
    EchoesRequestId,
    /// An X has the 262 of the latest request, whatever its entries name.
    WrongRequestIds,
    /// A Delete has no name, whichever book the entry before it was for.
    NamelessDeletes,

    IncrementsInParts,
    SnapshotsInParts,
    UnsortedSnapshots,

    TradesInIncrements,
    TradesInOwnSnapshots,
    TradesMixedIntoSnapshots,
    TradesOnSecondRequest,

    IndicativeBy276,
    IndicativeBy1070,
    /// A Change that does not say "indicative" makes the entry firm.
    ChangeResetsCondition,

    Crosses,
    /// Books are often empty.
    ThinMarket,
    HugeSizes,
    HaltsInstruments,
    HaltsSession,
    /// Quote messages (35=S) have prices that are not the book's.
    QuotesBesideTheBook,
    /// Some changes to the book come only as Quote messages. No key makes such a venue readable.
    QuotesMoveTheBook,
    HangsUp,

    // How a one-off snapshot stands to the stream. A venue has one of these.
    AuditsExact,
    AuditsLag,
    AuditsRunAhead,
    AuditsRejected,
}
