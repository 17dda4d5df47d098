// Reads the books that a tickring daemon publishes. Generated from c/src: do not edit.
//
// - Use a subscriber from one thread at a time.
// - The library owns all that it returns. Copy what you keep: a pointer is valid until the next call that takes the
//   same subscriber. The `feed` and `symbol` of a book are the exception, and last until the subscriber is closed.
// - Later versions may add fields at the end of tickring_event, tickring_book, tickring_market and tickring_feed, and
//   values to any enumeration.
// - Pointer arguments must be valid or NULL, and strings UTF-8. A call that fails returns NULL or false and sets
//   tickring_last_error().
// - Times are nanoseconds since the Unix epoch and dates are YYYYMMDD. Either is 0 if unknown.

#ifndef TICKRING_H
#define TICKRING_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// A price of 1.
#define TICKRING_PRICE_SCALE 1000000000ll

// A size of 1.
#define TICKRING_SIZE_SCALE 100000000ull

// The size of a level or trade for which the venue gives none.
#define TICKRING_NO_SIZE UINT64_MAX

// A level's flag: it cannot be dealt on.
#define TICKRING_INDICATIVE 1

// A level's flag: the true size is larger.
#define TICKRING_PLUS 2

// For `tickring_select`.
#define TICKRING_ANY_VIEW 255

// Room for any formatted price or size, with its NUL.
#define TICKRING_TEXT_SIZE 24

// What a book's levels mean.
enum tickring_view
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : uint8_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
  TICKRING_VIEW_DEPTH = 0,
  TICKRING_VIEW_SPREAD = 1,
  TICKRING_VIEW_AMOUNT = 2,
  TICKRING_VIEW_BANDS = 3,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum tickring_view tickring_view;
#else
typedef uint8_t tickring_view;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// Act on live books only.
enum tickring_state
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : uint8_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
  TICKRING_STATE_PENDING = 0,
  TICKRING_STATE_LIVE = 1,
  TICKRING_STATE_STALE = 2,
  TICKRING_STATE_CLOSED = 3,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum tickring_state tickring_state;
#else
typedef uint8_t tickring_state;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// Why a book is not live.
enum tickring_reason
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : uint8_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
  TICKRING_REASON_NONE = 0,
  TICKRING_REASON_NO_SNAPSHOT = 1,
  TICKRING_REASON_GAP = 2,
  TICKRING_REASON_BAD_MESSAGE = 3,
  TICKRING_REASON_SILENCE = 4,
  TICKRING_REASON_DISCONNECTED = 5,
  TICKRING_REASON_OUTAGE = 6,
  TICKRING_REASON_OVERFLOW = 7,
  TICKRING_REASON_REJECTED = 8,
  TICKRING_REASON_REFUSED = 9,
  TICKRING_REASON_WRITER_DOWN = 10,
  TICKRING_REASON_STOPPED = 11,
  TICKRING_REASON_UNSUBSCRIBED = 12,
  TICKRING_REASON_MARKET_CLOSED = 13,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum tickring_reason tickring_reason;
#else
typedef uint8_t tickring_reason;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// Bids are what you sell at, and asks what you buy at.
enum tickring_side
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : uint8_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
  TICKRING_SIDE_BID = 0,
  TICKRING_SIDE_ASK = 1,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum tickring_side tickring_side;
#else
typedef uint8_t tickring_side;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// A price beside the book.
enum tickring_mark
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : uint8_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
  TICKRING_MARK_VENUE_BEST_BID = 0,
  TICKRING_MARK_VENUE_BEST_ASK = 1,
  TICKRING_MARK_LOCAL_BID = 2,
  TICKRING_MARK_LOCAL_ASK = 3,
  TICKRING_MARK_PAID = 4,
  TICKRING_MARK_GIVEN = 5,
  TICKRING_MARK_LAST = 6,
  TICKRING_MARK_OPEN = 7,
  TICKRING_MARK_CLOSE = 8,
  TICKRING_MARK_HIGH = 9,
  TICKRING_MARK_LOW = 10,
  TICKRING_MARK_SETTLEMENT = 11,
  TICKRING_MARK_MID = 12,
  TICKRING_MARK_INDEX = 13,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum tickring_mark tickring_mark;
#else
typedef uint8_t tickring_mark;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// A feed's link to its venue.
enum tickring_connection
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : uint8_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
  TICKRING_CONNECTION_CONNECTING = 0,
  TICKRING_CONNECTION_LOGGING_ON = 1,
  TICKRING_CONNECTION_UP = 2,
  TICKRING_CONNECTION_DOWN = 3,
  TICKRING_CONNECTION_REFUSED = 4,
  TICKRING_CONNECTION_CLOSED = 5,
  TICKRING_CONNECTION_REMOVED = 6,
  TICKRING_CONNECTION_STOPPED = 7,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum tickring_connection tickring_connection;
#else
typedef uint8_t tickring_connection;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

enum tickring_event_kind
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : uint8_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
  // A book changed.
  TICKRING_EVENT_KIND_UPDATE = 1,
  // A trade was reported.
  TICKRING_EVENT_KIND_TRADE = 2,
  // A feed's condition changed: see `tickring_feeds`.
  TICKRING_EVENT_KIND_STATUS = 3,
  // The subscriber fell a whole ring behind. Snapshots of the books that changed come next.
  TICKRING_EVENT_KIND_LOST = 4,
  // The daemon restarted. Sequence numbers start over, and book ids stay.
  TICKRING_EVENT_KIND_RESTARTED = 5,
  // Reference data changed.
  TICKRING_EVENT_KIND_REFERENCE = 6,
  // The subscriber cannot go on, and none of its books can be trusted: see `tickring_last_error`.
  TICKRING_EVENT_KIND_FAILED = 7,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum tickring_event_kind tickring_event_kind;
#else
typedef uint8_t tickring_event_kind;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

typedef struct tickring_subscriber tickring_subscriber;

typedef struct tickring_level {
  // In units of 1 / TICKRING_PRICE_SCALE.
  int64_t price;
  // In units of 1 / TICKRING_SIZE_SCALE, or TICKRING_NO_SIZE.
  uint64_t size;
  // TICKRING_INDICATIVE and TICKRING_PLUS.
  uint8_t flags;
} tickring_level;

// A whole, consistent copy of one (feed, symbol, view).
typedef struct tickring_book {
  uint32_t id;
  // A tickring_view.
  uint8_t view;
  // A tickring_state.
  uint8_t state;
  // A tickring_reason.
  uint8_t reason;
  uint32_t value_date;
  const char *feed;
  const char *symbol;
  uint64_t sequence;
  uint64_t ts_venue;
  uint64_t ts_recv;
  uint64_t ts_publish;
  const struct tickring_level *bids;
  size_t bid_count;
  const struct tickring_level *asks;
  size_t ask_count;
  // The library's own.
  const void *internal;
} tickring_book;

// The price for a size.
typedef struct tickring_quote {
  // For the whole size, rounded against the taker.
  int64_t average;
  // The last price reached.
  int64_t worst;
  // The true prices may be better.
  bool is_bound;
} tickring_quote;

// Fields that an event's kind does not use hold no meaning.
typedef struct tickring_event {
  // A tickring_event_kind.
  uint8_t kind;
  // Update: a tickring_state.
  uint8_t state;
  // Update: a tickring_reason.
  uint8_t reason;
  // Trade: the tickring_mark that it sets.
  uint8_t mark;
  // Update: whether there is a `bid`.
  bool has_bid;
  // Update: whether there is an `ask`.
  bool has_ask;
  // Update: the book was replaced whole.
  bool is_snapshot;
  // Update: the venue has no more changes to this book in the current time slice.
  bool is_end_of_slice;
  // Update, trade: counts up from 0, and stays the same when the daemon restarts.
  uint32_t book_id;
  // Update, trade, status.
  const char *feed;
  // Update, trade.
  const char *symbol;
  // Update.
  uint64_t sequence;
  // Update, trade: when the daemon read it from the venue.
  uint64_t ts_recv;
  // Update: the first bid.
  struct tickring_level bid;
  // Update: the first ask.
  struct tickring_level ask;
  // Trade: its price and size.
  struct tickring_level trade;
  // Trade: when it was made, by the venue's clock.
  uint64_t ts_venue;
  // Lost: how many updates and trades were missed.
  uint64_t lost;
} tickring_event;

typedef struct tickring_market_level {
  struct tickring_level level;
  const char *feed;
  uint32_t book_id;
} tickring_market_level;

// One symbol across feeds, best price first: live books of one value date, and one view of each venue.
typedef struct tickring_market {
  const struct tickring_market_level *bids;
  size_t bid_count;
  const struct tickring_market_level *asks;
  size_t ask_count;
  uint32_t value_date;
  // Live books left out because of their value date.
  uint32_t left_out;
  bool is_crossed;
  bool is_locked;
} tickring_market;

typedef struct tickring_feed {
  const char *name;
  // The cause of the latest fault, or the venue's latest notice.
  const char *detail;
  // A tickring_connection.
  uint8_t connection;
  // The venue says that its market is down.
  bool outage;
  // 0 if unknown, 1 if available, 2 if low, 3 if exhausted.
  uint8_t credit;
  uint32_t trade_date;
} tickring_feed;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// Every selected book as it is now.
const struct tickring_book *const *tickring_books(struct tickring_subscriber *subscriber, size_t *count);

// The selected books that changed since this call last gave them, each once and as it is now.
const struct tickring_book *const *tickring_changed(struct tickring_subscriber *subscriber, size_t *count);

// One book as it is now, selected or not, or NULL if it does not exist yet.
const struct tickring_book *tickring_find(struct tickring_subscriber *subscriber,
                                          const char *feed,
                                          const char *symbol,
                                          uint8_t view);

// The book with this id as it is now.
const struct tickring_book *tickring_book_now(struct tickring_subscriber *subscriber, uint32_t id);

// Gives one of the book's marks. Returns false if it has no such mark.
bool tickring_book_mark(const struct tickring_book *book, uint8_t mark, int64_t *price);

// Gives the price for `size` on one tickring_side, as the book's view has it. Returns false unless the book is live
// and shows that much that can be dealt on.
bool tickring_book_price(const struct tickring_book *book, uint8_t side, uint64_t size, struct tickring_quote *quote);

// Writes the exact decimal into `text`, which has room for TICKRING_TEXT_SIZE bytes, and returns it.
const char *tickring_format_price(int64_t price, char *text);

// As `tickring_format_price`. TICKRING_NO_SIZE gives "-".
const char *tickring_format_size(uint64_t size, char *text);

// Why the last call that failed on this thread did so. Valid until the next one fails.
const char *tickring_last_error(void);

// The next event, or NULL at once if there is none. The first events are a snapshot of each selected book.
const struct tickring_event *tickring_poll(struct tickring_subscriber *subscriber);

// The next event, or NULL if none comes within `timeout_ms`.
const struct tickring_event *tickring_wait(struct tickring_subscriber *subscriber, uint32_t timeout_ms);

// The whole book as the update just returned left it. Call it once, before any other call on the subscriber. The
// event stays valid.
const struct tickring_book *tickring_update_book(struct tickring_subscriber *subscriber);

// Declares that these feeds show the same liquidity, so that a market takes only one of their books.
bool tickring_same_venue(struct tickring_subscriber *subscriber, const char *const *feeds, size_t count);

// The symbol's consolidated book as it is now. A `value_date` of 0 takes the one that most venues quote.
const struct tickring_market *tickring_market_now(struct tickring_subscriber *subscriber,
                                                  const char *symbol,
                                                  uint32_t value_date);

// Gives the price of sweeping `size` across all feeds now. Returns false if they do not show that much.
bool tickring_market_price(struct tickring_subscriber *subscriber,
                           const char *symbol,
                           uint32_t value_date,
                           uint8_t side,
                           uint64_t size,
                           struct tickring_quote *quote);

// The one book with the best average for the whole of `size` now, or NULL if none shows that much.
const struct tickring_book *tickring_best_feed(struct tickring_subscriber *subscriber,
                                               const char *symbol,
                                               uint32_t value_date,
                                               uint8_t side,
                                               uint64_t size,
                                               struct tickring_quote *quote);

// Opens the bus in `directory`, waiting up to `timeout_ms` for it to appear. All books are selected.
struct tickring_subscriber *tickring_open(const char *directory, uint32_t timeout_ms);

// Frees the subscriber, and all that it has returned.
void tickring_close(struct tickring_subscriber *subscriber);

// Selects the books that match, now or later. NULL and TICKRING_ANY_VIEW match all. The first call narrows the
// selection to these books, and further calls add to it.
bool tickring_select(struct tickring_subscriber *subscriber, const char *feed, const char *symbol, uint8_t view);

// Every feed's condition now. This allocates.
const struct tickring_feed *const *tickring_feeds(struct tickring_subscriber *subscriber, size_t *count);

// One item of a symbol's reference data, such as "tick" or "min_size", or NULL. This may read a file.
const char *tickring_reference(struct tickring_subscriber *subscriber,
                               const char *feed,
                               const char *symbol,
                               const char *name);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* TICKRING_H */
