//! What FIX and Ariel's bridge call the parts of a session message.

use std::collections::HashMap;
use std::sync::LazyLock;

use super::Direction;

const TAGS: &str = "\
    1=Account 7=BeginSeqNo 8=BeginString 9=BodyLength 10=CheckSum 15=Currency 16=EndSeqNo 22=SecurityIDSource \
    34=MsgSeqNum 35=MsgType 36=NewSeqNo 38=OrderQty 43=PossDupFlag 45=RefSeqNum 48=SecurityID 49=SenderCompID \
    50=SenderSubID 52=SendingTime 55=Symbol 56=TargetCompID 57=TargetSubID 58=Text 60=TransactTime 63=SettlType \
    64=SettlDate 75=TradeDate 89=Signature 90=SecureDataLen 91=SecureData 93=SignatureLength 95=RawDataLength \
    96=RawData 97=PossResend 98=EncryptMethod 107=SecurityDesc 108=HeartBtInt 112=TestReqID 115=OnBehalfOfCompID \
    116=OnBehalfOfSubID 122=OrigSendingTime 123=GapFillFlag 128=DeliverToCompID 129=DeliverToSubID 131=QuoteReqID \
    141=ResetSeqNumFlag 142=SenderLocationID 143=TargetLocationID 146=NoRelatedSym 148=Headline 167=SecurityType \
    207=SecurityExchange 262=MDReqID 263=SubscriptionRequestType 264=MarketDepth 265=MDUpdateType 266=AggregatedBook \
    267=NoMDEntryTypes 269=MDEntryType 281=MDReqRejReason 320=SecurityReqID 322=SecurityResponseID \
    326=SecurityTradingStatus 335=TradSesReqID 336=TradingSessionID 340=TradSesStatus 354=EncodedTextLen \
    355=EncodedText 369=LastMsgSeqNumProcessed 371=RefTagID 372=RefMsgType 373=SessionRejectReason \
    379=BusinessRejectRefID 380=BusinessRejectReason 383=MaxMessageSize 393=TotNoRelatedSym 447=PartyIDSource \
    448=PartyID 452=PartyRole 453=NoPartyIDs 460=Product 461=CFICode 464=TestMessageIndicator 553=Username \
    554=Password 559=SecurityListRequestType 560=SecurityRequestResult 561=RoundLot 562=MinTradeVol \
    789=NextExpectedMsgSeqNum 893=LastFragment 923=UserRequestID 924=UserRequestType 925=NewPassword 926=UserStatus \
    927=UserStatusText 969=MinPriceIncrement 1021=MDBookType 1128=ApplVerID 1129=CstmApplVerID 1137=DefaultApplVerID \
    1300=MarketSegmentID 1400=EncryptedPasswordMethod 1401=EncryptedPasswordLen 1402=EncryptedPassword \
    1403=EncryptedNewPasswordLen 1404=EncryptedNewPassword 1408=DefaultCstmApplVerID 1409=SessionStatus";

const MESSAGES: &str = "\
    0=Heartbeat 1=TestRequest 2=ResendRequest 3=Reject 4=SequenceReset 5=Logout A=Logon B=News R=QuoteRequest \
    V=MarketDataRequest Y=MarketDataRequestReject Z=QuoteCancel b=MassQuoteAcknowledgement \
    c=SecurityDefinitionRequest d=SecurityDefinition f=SecurityStatus g=TradingSessionStatusRequest \
    h=TradingSessionStatus j=BusinessMessageReject x=SecurityListRequest y=SecurityList AG=QuoteRequestReject \
    BE=UserRequest BF=UserResponse CB=UserNotification";

fn pairs(table: &'static str) -> impl Iterator<Item = (&'static str, &'static str)> {
    table.split(' ').filter_map(|pair| pair.split_once('='))
}

pub fn tag(tag: u64) -> Option<&'static str> {
    static NAMES: LazyLock<HashMap<u64, &str>> =
        LazyLock::new(|| pairs(TAGS).filter_map(|(tag, name)| Some((tag.parse().ok()?, name))).collect());
    NAMES.get(&tag).copied()
}

pub fn message(kind: &[u8]) -> Option<&'static str> {
    pairs(MESSAGES).find(|(code, _)| code.as_bytes() == kind).map(|(_, name)| name)
}

pub fn line_fields(kind: &[u8], direction: Direction) -> &'static [&'static str] {
    match (kind, direction) {
        (b"HELLO", Direction::Sent) => &["version", "secret"],
        (b"HELLO", _) => &["version", "control"],
        (b"LOGIN", Direction::Sent) => &["user_id", "username", "password"],
        (b"LOGIN", _) => &["accepted", "text"],
        (b"PRICES", _) => &["page"],
        (b"ERROR", _) => &["call", "code", "text", "page"],
        _ => &[],
    }
}
