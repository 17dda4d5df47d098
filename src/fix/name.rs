/// A symbol or an id as a venue spells it. One of the usual length is held in place, which spares a cache miss.
pub type Name = smallvec::SmallVec<[u8; 24]>;
